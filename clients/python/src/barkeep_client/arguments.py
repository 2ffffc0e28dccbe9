"""Python's values as the API takes them. The server checks them."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal, TypedDict

Day = str | date
Names = str | Iterable[str]
Adjust = Literal["raw", "split", "all"]
TickKind = Literal["trades", "quotes"]
OptionType = Literal["call", "put"]


class Selection(TypedDict, total=False):
    """In place of symbols, or beside them."""

    universe: str
    all: bool
    on: Day
    """The day whose tickers and members are meant."""


class BarOptions(Selection, total=False):
    members_only: bool
    timeframe: str
    """Seconds, minutes or hours, such as `1s`, `5m` or `2h`; or `1d`, `1w` or `1mo`."""
    from_trades: bool
    hours: Literal["extended", "regular"]
    source: str
    as_of: Day
    indicators: Names
    fields: Names


class TickOptions(TypedDict, total=False):
    on: Day
    source: str
    as_of: Day
    fields: Names


class ChainOptions(TypedDict, total=False):
    expiration: Day
    """A date, or `nearest`."""
    type: OptionType
    source: str
    capture: int


class ChainsOptions(TypedDict, total=False):
    source: str
    every: bool
    """Every capture of a session, and not only the day's chain."""
    fields: Names


class CaptureOptions(TypedDict, total=False):
    universe: str
    source: str
    max_days: int
    moneyness: float
    """0.2 keeps the strikes within 20% of the underlying's price."""
    dry_run: bool


class ContractOptions(TypedDict, total=False):
    all: bool
    on: Day
    type: OptionType
    expires_from: Day
    expires_to: Day
    min_strike: float
    max_strike: float
    fields: Names


class OptionBarOptions(ContractOptions, total=False):
    timeframe: str
    hours: Literal["extended", "regular"]
    source: str
    as_of: Day


class BackfillOptions(Selection, total=False):
    timeframe: Literal["1d", "1m", "trades", "quotes"]
    source: str
    options: bool
    """Fetches the bars of the symbols' option contracts."""
    force: bool
    dry_run: bool


_RENAMED = {"start": "from", "end": "to", "indicators": "with"}


def _name(name: str) -> str:
    first, *rest = name.split("_")
    return _RENAMED.get(name, first + "".join(map(str.title, rest)))


def _value(name: str, value: object) -> object:
    if isinstance(value, datetime) and name != "as_of":
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str):
        return value.replace(",", " ").split() if name in ("symbols", "types") else value
    return list(value) if isinstance(value, Iterable) else value


def params(**given: object) -> dict[str, object]:
    return {_name(name): _value(name, value) for name, value in given.items() if value is not None}
