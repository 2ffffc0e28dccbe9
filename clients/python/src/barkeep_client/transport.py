"""HTTP. It goes straight to the server: no proxy or redirect ever sees the token."""

import json
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import Any
from urllib.parse import urlencode, urlsplit

import pyarrow as pa

from .notices import BarkeepError, SimulatedDataWarning, warn

Json = dict[str, Any]
Params = Mapping[str, object]

CUT_SHORT = "The reply was cut short. Ask again."


def _given(params: Params) -> dict[str, object]:
    return {name: value for name, value in params.items() if value is not None}


def _text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _refusal(response: HTTPResponse, url: str) -> BarkeepError:
    try:
        detail = json.load(response)["detail"]
    except (ValueError, KeyError, TypeError):
        detail = f"{url} answered {response.status} {response.reason}."
    return BarkeepError(detail, response.status)


@dataclass
class Transport:
    url: str
    token: str | None
    timeout: float | None
    simulated: bool = False

    def __post_init__(self) -> None:
        parts = urlsplit(self.url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise ValueError("Write the URL as http://127.0.0.1:8420, and give a token as `token`.")

    def __repr__(self) -> str:
        return f"Transport({self.url!r})"

    @contextmanager
    def _reply(self, path: str, query: Params | None, body: Params | None) -> Iterator[HTTPResponse]:
        parts = urlsplit(self.url)
        connect = HTTPSConnection if parts.scheme == "https" else HTTPConnection
        target = parts.path.rstrip("/") + path
        if query:
            texts = {name: _text(value) for name, value in _given(query).items()}
            target += f"?{urlencode(texts)}"
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            with closing(connect(parts.netloc, timeout=self.timeout)) as connection:
                if body is None:
                    connection.request("GET", target, headers=headers)
                else:
                    headers["Content-Type"] = "application/json"
                    connection.request("POST", target, json.dumps(_given(body)), headers)
                response = connection.getresponse()
                if response.status >= 300:
                    raise _refusal(response, self.url)
                if response.getheader("barkeep-simulated") and not self.simulated and path.startswith("/v1"):
                    self.simulated = True
                    warn(f"{self.url} is the sandbox: its prices are made up.", SimulatedDataWarning)
                yield response
        except (OSError, HTTPException, json.JSONDecodeError) as error:
            raise BarkeepError(f"Barkeep at {self.url} did not answer: {error}. Is it running?") from error

    def json(self, path: str, query: Params | None = None, body: Params | None = None) -> Json:
        """With a body, it is a POST."""
        with self._reply(path, query, body) as response:
            reply: Json = json.load(response)
        return reply

    def arrow(self, path: str, asked: Params, post: bool = False) -> tuple[pa.Table, Json]:
        """The table, and the notes that its last batch carries. Without those it is not whole."""
        batches: list[pa.RecordBatch] = []
        notes: Json = {}
        asked = {**asked, "format": "arrow"}
        with self._reply(path, None if post else asked, asked if post else None) as response:
            try:
                reader = pa.ipc.open_stream(response)
                while not notes:
                    batch, metadata = reader.read_next_batch_with_custom_metadata()
                    batches.append(batch)
                    notes = json.loads(metadata[b"barkeep"]) if metadata else {}
                if "error" in notes:
                    raise BarkeepError(notes["error"])
                response.read()
            except (StopIteration, OSError, HTTPException, pa.ArrowException) as error:
                raise BarkeepError(CUT_SHORT) from error
        return pa.Table.from_batches(batches), notes
