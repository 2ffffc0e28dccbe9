"""Waiting for a workflow."""

import time
from urllib.parse import quote

from tqdm.auto import tqdm

from .notices import BarkeepError
from .transport import Json, Transport

FIRST_PAUSE_SECONDS = 0.05
LONGEST_PAUSE_SECONDS = 1.0
# A run that has nothing to fetch is over before a bar would be of use.
QUIET_SECONDS = 1.0
BAR = "{desc} |{bar}| {elapsed}{postfix}"


def run_path(run_id: str) -> str:
    return f"/v1/runs/{quote(run_id, safe='')}"


def wait_for(transport: Transport, run: Json, progress: bool) -> Json:
    """Its summary. Interrupting ends the wait, and the run goes on."""
    pause = FIRST_PAUSE_SECONDS
    with tqdm(bar_format=BAR, disable=not progress, delay=QUIET_SECONDS, leave=False, miniters=0) as bar:
        while run["status"] == "running":
            time.sleep(pause)
            pause = min(1.5 * pause, LONGEST_PAUSE_SECONDS)
            run = transport.json(run_path(run["id"]))
            state = run["progress"] or {"step": "waiting for a worker", "done": 0, "total": 0, "bars": 0}
            if run["status"] == "running":
                bar.total = state["total"] or 1
                bar.set_description_str(state["step"], refresh=False)
                bar.set_postfix_str(f"{state['bars']:,} bars", refresh=False)
                bar.update(state["done"] - bar.n)
    if run["status"] != "completed":
        raise BarkeepError(run["error"] or f"The run {run['id']} was {run['status'].replace('_', ' ')}.")
    summary: Json = run["result"]
    return summary


def _describe(gap: Json) -> str:
    missing = f"missing {gap['missing']}. " if "missing" in gap else ""
    return f"{gap['symbol']}: {missing}{gap['reason']}"


def shortfalls(summary: Json) -> list[str]:
    if summary["status"] in ("complete", "dry-run", "idle"):
        return []
    gaps = [gap for gap in summary.get("failures", []) if isinstance(gap, dict)]
    return [summary["message"], *(_describe(gap) for gap in gaps if "symbol" in gap and "reason" in gap)]
