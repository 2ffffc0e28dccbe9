"""Finds the server of this machine."""

import os
from pathlib import Path

from .notices import BarkeepError
from .transport import Transport

DEFAULT_URL = "http://127.0.0.1:8420"
PROBE_SECONDS = 2


def _home() -> Path:
    if chosen := os.environ.get("BARKEEP_HOME", "").strip():
        return Path(chosen).expanduser()
    is_root = hasattr(os, "getuid") and os.getuid() == 0
    return Path("/var/lib/barkeep") if is_root else Path.home() / ".barkeep"


def _answers(url: str) -> bool:
    try:
        return Transport(url, None, PROBE_SECONDS).json("/health/live") == {"status": "ok"}
    except BarkeepError:
        return False


def local_url() -> str:
    """A server leaves its address in its home. The real one goes before the sandbox."""
    home = _home()
    files = [home / "http-url", home / "sandbox" / "http-url"]
    urls = [file.read_text().strip() for file in files if os.path.isfile(file)]
    # The usual port may be that of another home than the one that was named.
    if not os.environ.get("BARKEEP_HOME"):
        urls.append(DEFAULT_URL)
    if url := next(filter(_answers, urls), None):
        return url
    raise BarkeepError(
        f"No Barkeep is running for {home}. Start one with `npm start` or `npm run demo`, "
        "or give its URL, here or in BARKEEP_URL."
    )
