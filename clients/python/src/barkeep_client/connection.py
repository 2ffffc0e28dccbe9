"""What every group of calls needs."""

import os
from collections.abc import Sequence
from urllib.parse import quote

import pyarrow as pa

from .locate import local_url
from .notices import warn_of
from .runs import shortfalls, wait_for
from .transport import Json, Params, Transport


def path_of(collection: str, name: str) -> str:
    return f"/v1/{collection}/{quote(name, safe='')}"


class Connection:
    def __init__(self, url: str | None = None, token: str | None = None, timeout: float | None = 300) -> None:
        self.url = url or os.environ.get("BARKEEP_URL") or local_url()
        self.last_warnings: list[str] = []
        """All those of the last call that can warn."""
        self._transport = Transport(self.url, token or os.environ.get("BARKEEP_API_TOKEN"), timeout)

    def __repr__(self) -> str:
        return f"Barkeep({self.url!r})"

    def start_run(self, type: str, input: Json | None = None) -> Json:
        """Starts a workflow, such as `symbolSync`, or joins the one that is doing the same."""
        return self._transport.json("/v1/runs", body={"type": type, "input": input})

    def wait(self, run: Json, progress: bool = True) -> Json:
        """The summary of a run, once it is over. Gaps that it left become warnings."""
        summary = wait_for(self._transport, run, progress)
        self._warn(shortfalls(summary))
        return summary

    def _run(self, type: str, input: Json, progress: bool) -> Json:
        # To the server, no symbols means the tracked ones.
        if input.get("symbols") == []:
            raise ValueError("The list of symbols is empty.")
        return self.wait(self.start_run(type, input), progress)

    def _warn(self, messages: Sequence[str]) -> None:
        self.last_warnings = list(messages)
        warn_of(messages)

    def _table(self, path: str, asked: Params, post: bool = False) -> pa.Table:
        table, notes = self._transport.arrow(path, asked, post)
        self._warn(notes["warnings"])
        return table
