"""What the arguments of yfinance's `download` ask for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from .arguments import Day, Names, params

NEW_YORK = "America/New_York"
TIMEFRAMES = {name: name for name in ("1m", "2m", "5m", "15m", "30m", "90m", "1h", "4h", "1d", "1mo")} | {
    "60m": "1h",
    "1wk": "1w",
}
PERIODS = {"1w": "W-SUN", "1mo": "M"}
# How far back Yahoo reaches, which is what the period "max" means.
MOST_DAYS = {"1m": 8, "2m": 60, "5m": 60, "15m": 60, "30m": 60, "90m": 60, "1h": 730, "4h": 730}
FIRST_DAY = "1962-01-02"


def refuse(unsupported: Mapping[str, object]) -> None:
    for argument, is_given in unsupported.items():
        if is_given:
            raise ValueError(f"Barkeep cannot honour {argument}. Leave it out.")


def timeframe_of(interval: str) -> str:
    if timeframe := TIMEFRAMES.get(interval.lower()):
        return timeframe
    raise ValueError(f"Barkeep cannot honour interval={interval!r}. Use one of {', '.join(TIMEFRAMES)}.")


@dataclass(frozen=True)
class Span:
    start: pd.Timestamp
    end: pd.Timestamp
    """Not included."""
    sessions: int | None = None
    """Only the last so many are wanted."""

    @property
    def days(self) -> tuple[date, date]:
        return self.start.date(), (self.end - pd.Timedelta(microseconds=1)).date()


def _time(given: Day | int) -> pd.Timestamp:
    time = pd.Timestamp(given, unit="s", tz="UTC") if isinstance(given, int) else pd.Timestamp(given)
    return time.tz_convert(NEW_YORK) if time.tzinfo else time.tz_localize(NEW_YORK)


def _length(period: str) -> pd.DateOffset:
    if not (match := re.fullmatch(r"([1-9]\d{0,3})(d|wk|mo|y)", period)):
        raise ValueError(
            f"Barkeep cannot honour period={period!r} here. Write it as 5d, 2wk, 6mo, 10y, ytd or max."
        )
    count, unit = int(match[1]), match[2]
    months = {"mo": 1, "y": 12}.get(unit, 0)
    return pd.DateOffset(months=count * months, days=count * {"d": 1, "wk": 7}.get(unit, 0))


def span_of(start: Day | int | None, end: Day | int | None, period: str | None, timeframe: str) -> Span:
    period = period and period.lower()
    now = pd.Timestamp.now(NEW_YORK)
    last = _time(end) if end else now
    if start and end and period not in (None, "max"):
        raise ValueError("Give at most two of start, end and period.")
    if start:
        first = _time(start)
        last = first + _length(period) if period and period != "max" else last
    elif period == "max":
        first = last - pd.Timedelta(days=MOST_DAYS[timeframe]) if timeframe in MOST_DAYS else _time(FIRST_DAY)
    elif period == "ytd" and not end:
        first = _time(f"{now.year}-01-01")
    elif period and re.fullmatch(r"[1-9]\d{0,3}d", period) and not end:
        # Yahoo counts these in sessions.
        sessions = int(period[:-1])
        return Span((now - pd.DateOffset(days=sessions * 3 // 2 + 6)).normalize(), now, sessions)
    else:
        first = (last - _length(period or "1mo")).normalize()
    if first >= last:
        raise ValueError("start must be before end, which is not included.")
    return Span(first, last)


def ticker_list(tickers: Names) -> list[str]:
    given = tickers.replace(",", " ").split() if isinstance(tickers, str) else tickers
    if names := list(dict.fromkeys(name.upper() for name in given)):
        return names
    raise ValueError("The list of tickers is empty.")


@dataclass(frozen=True)
class Download:
    tickers: list[str]
    timeframe: str
    span: Span
    auto_adjust: bool
    back_adjust: bool
    actions: bool
    prepost: bool

    @property
    def is_intraday(self) -> bool:
        return self.timeframe in MOST_DAYS

    @property
    def selection(self) -> dict[str, object]:
        first, last = self.span.days
        # A week or a month is read from its start.
        if self.timeframe in PERIODS:
            first = pd.Period(first, PERIODS[self.timeframe]).start_time.date()
        return params(symbols=self.tickers, start=first, end=last)

    @property
    def to_fetch(self) -> dict[str, object]:
        if self.is_intraday:
            return {**self.selection, "timeframe": "1m"}
        # Yahoo adjusts for every dividend up to today, and each takes the close before it.
        return {name: value for name, value in self.selection.items() if name != "to"}
