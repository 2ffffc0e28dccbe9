"""The calls. Every number is the server's: this only asks, and shapes the reply."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Unpack

import pandas as pd
import pyarrow as pa

from .arguments import Adjust, BackfillOptions, BarOptions, Day, Names, Selection, params
from .chains import ChainCalls
from .connection import path_of
from .download_arguments import Download, refuse, span_of, ticker_list, timeframe_of
from .download_frame import joined, ticker_frames
from .frames import events_frame, long_frame, matrix_frame, polars_frame, records_frame
from .options import OptionCalls
from .runs import run_path, shortfalls, wait_for
from .ticks import TickCalls
from .transport import Json

if TYPE_CHECKING:
    import polars as pl

BAR_FIELDS = ("open", "high", "low", "close", "volume")
PAGE = 10_000


class Barkeep(TickCalls, ChainCalls, OptionCalls):
    """A Barkeep server: the one at `url` or in BARKEEP_URL, or else the one that runs on this machine.

    `token` defaults to BARKEEP_API_TOKEN. `timeout` is the seconds that the server may be silent.
    """

    def bars(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        adjust: Adjust = "split",
        **options: Unpack[BarOptions],
    ) -> pd.DataFrame:
        """A row for each symbol and bar. `end` is included, and `adjust="all"` takes in dividends."""
        return long_frame(self.bars_arrow(symbols, start, end, adjust, **options))

    def bars_arrow(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        adjust: Adjust = "split",
        **options: Unpack[BarOptions],
    ) -> pa.Table:
        """As `bars`, as an Arrow table."""
        asked = params(symbols=symbols, start=start, end=end, adjust=adjust, **options)
        return self._table("/v1/bars", asked, post=True)

    def bars_polars(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        adjust: Adjust = "split",
        **options: Unpack[BarOptions],
    ) -> "pl.DataFrame":
        """As `bars`, as a Polars frame."""
        return polars_frame(lambda: self.bars_arrow(symbols, start, end, adjust, **options))

    def matrix(
        self,
        field: str = "close",
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        adjust: Adjust = "split",
        **options: Unpack[BarOptions],
    ) -> pd.DataFrame:
        """A row a date and a column a symbol, of a price, `volume`, or an indicator such as `return`."""
        if "fields" in options or "indicators" in options:
            raise TypeError("A matrix holds one field. Give it first, as in matrix('sma:20', ...).")
        options["fields"] = field.replace(":", "_").replace("-", "_")
        if field not in BAR_FIELDS:
            options["indicators"] = field
        return matrix_frame(self.bars_arrow(symbols, start, end, adjust, **options))

    def events(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        *,
        as_of: Day | None = None,
        **selection: Unpack[Selection],
    ) -> pd.DataFrame:
        """Each split, dividend, spin-off, merger and removal, once."""
        asked = params(symbols=symbols, start=start, end=end, as_of=as_of, **selection)
        reply = self._transport.json("/v1/actions", body=asked)
        self._warn(reply["warnings"])
        return events_frame(reply["actions"])

    def symbols(
        self,
        search: str | None = None,
        *,
        status: Literal["active", "delisted", "suspended"] | None = None,
        tracked: bool | None = None,
    ) -> pd.DataFrame:
        """The registry. `search` is the start of a ticker, past or present, or part of a name."""
        found = self._pages("symbols", q=search, status=status, tracked=tracked)
        return records_frame(found, ["id", "symbol"], dates=["first_bar", "last_bar", "covered_through"])

    def symbol(self, symbol: str, on: Day | None = None) -> Json:
        """An instrument's facts, tickers, delisting, events and coverage."""
        return self._transport.json(path_of("symbols", symbol), params(on=on))

    def fundamentals(
        self,
        symbol: str,
        *,
        section: str | None = None,
        period: str | None = None,
        as_of: Day | None = None,
        on: Day | None = None,
    ) -> dict[str, pd.DataFrame]:
        """A company's profile, statistics, holders and statements, by section."""
        asked = params(section=section, period=period, as_of=as_of, on=on)
        reply = self._transport.json(f"{path_of('symbols', symbol)}/fundamentals", asked)
        return {name: records_frame(rows) for name, rows in reply["sections"].items()}

    def universes(self) -> pd.DataFrame:
        found = self._transport.json("/v1/universes")["universes"]
        return records_frame(found, ["name", "members", "ever_members"], dates=["known_from", "known_to"])

    def universe(self, name: str, on: Day | None = None) -> pd.DataFrame:
        """Its members today or on a day, each with its spell of membership."""
        reply = self._transport.json(path_of("universes", name), params(on=on))
        self._warn(reply["warnings"])
        return records_frame(reply["members"], ["ticker"], dates=["from", "to"])

    def define_universe(
        self,
        name: str,
        top: int,
        *,
        min_price: float | None = None,
        sessions: int | None = None,
        every: Literal["week", "month", "quarter", "year"] | None = None,
        types: Names | None = None,
    ) -> Json:
        """Has the server keep the `top` most traded US stocks, by what was known on each day."""
        rule = params(top=top, min_price=min_price, sessions=sessions, every=every, types=types)
        reply = self._transport.json(path_of("universes", name), body=rule)
        self._warn(reply.pop("warnings"))
        return reply

    def findings(
        self,
        symbol: str | None = None,
        start: Day | None = None,
        end: Day | None = None,
        *,
        status: Literal["open", "acknowledged", "resolved"] | None = None,
        severity: str | None = None,
    ) -> pd.DataFrame:
        """What the quality checks have found. By default, all that is not resolved."""
        found = self._pages("findings", symbol=symbol, start=start, end=end, status=status, severity=severity)
        return records_frame(found, ["id", "symbol", "check", "severity", "message"], dates=["from", "to"])

    def runs(self, limit: int = 20) -> pd.DataFrame:
        """Running and recent workflows."""
        found = self._transport.json("/v1/runs", {"limit": limit})["runs"]
        return records_frame(found, ["id", "type", "status"], dates=["started", "finished"])

    def run(self, id: str) -> Json:
        """A run's progress or result."""
        return self._transport.json(run_path(id))

    def cancel_run(self, id: str) -> Json:
        """Asks a run to stop. What it has stored stays."""
        return self._transport.json(f"{run_path(id)}/cancel", body={})

    def backfill(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        *,
        progress: bool = True,
        **options: Unpack[BackfillOptions],
    ) -> Json:
        """Fetches what is missing, and returns the run's summary."""
        return self._run("backfill", params(symbols=symbols, start=start, end=end, **options), progress)

    def _pages(self, collection: str, **filters: object) -> list[Json]:
        found: list[Json] = []
        offset = 0
        while offset is not None:
            page = self._transport.json(f"/v1/{collection}", params(limit=PAGE, offset=offset, **filters))
            found += page[collection]
            offset = page["next"]
        return found

    def download(
        self,
        tickers: Names,
        start: Day | int | None = None,
        end: Day | int | None = None,
        period: str | None = None,
        interval: str = "1d",
        auto_adjust: bool = True,
        *,
        actions: bool = False,
        back_adjust: bool = False,
        group_by: Literal["column", "ticker"] = "column",
        multi_level_index: bool = True,
        prepost: bool = False,
        progress: bool = True,
        timeout: float | None = 10,
        threads: bool | int = True,
        ignore_tz: bool | None = None,
        keepna: bool = False,
        repair: bool = False,
        rounding: bool = False,
        session: object = None,
    ) -> pd.DataFrame:
        """Fetches what is missing, and returns the frame of yfinance's `download`. `end` is not included."""
        request = Download(
            tickers=ticker_list(tickers),
            timeframe=(timeframe := timeframe_of(interval)),
            span=span_of(start, end, period, timeframe),
            auto_adjust=auto_adjust,
            back_adjust=back_adjust,
            actions=actions,
            prepost=prepost,
        )
        refuse(
            {
                f"ignore_tz={ignore_tz} with interval={interval!r}": ignore_tz == request.is_intraday,
                f"group_by={group_by!r}": group_by not in ("column", "ticker"),
                "keepna=True": keepna,
                "repair=True": repair,
                "rounding=True": rounding,
                "a session": session is not None,
            }
        )
        run = self.start_run("backfill", request.to_fetch)
        gaps = shortfalls(wait_for(self._transport, run, progress))
        frames, doubts = ticker_frames(replace(self._transport, timeout=timeout), request)
        self._warn([*gaps, *doubts])
        return joined(frames, group_by, multi_level_index)
