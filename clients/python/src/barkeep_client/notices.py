"""What the server refuses and doubts, as Python's errors and warnings."""

import inspect
import warnings
from collections.abc import Sequence

MOST_SHOWN = 20


class BarkeepError(Exception):
    """Its message names the cause and the fix. `status` is the HTTP status, if the server refused."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class BarkeepWarning(UserWarning):
    """Days are missing, or there is a reason to doubt a price."""


class SimulatedDataWarning(UserWarning):
    """The server is the sandbox, whose prices are made up."""


def warn(message: str, category: type[Warning] = BarkeepWarning) -> None:
    """Blames the first line outside this package and its context managers."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of(messages: Sequence[str]) -> None:
    for message in messages[:MOST_SHOWN]:
        warn(message)
    if len(messages) > MOST_SHOWN:
        warn(f"There are {len(messages) - MOST_SHOWN} more warnings. Barkeep.last_warnings has them all.")
