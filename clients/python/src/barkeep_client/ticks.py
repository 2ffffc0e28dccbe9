"""Trades and quotes."""

from typing import TYPE_CHECKING, Unpack

import pandas as pd
import pyarrow as pa

from .arguments import Day, TickKind, TickOptions, params
from .connection import Connection, path_of
from .frames import long_frame, polars_frame

if TYPE_CHECKING:
    import polars as pl


class TickCalls(Connection):
    def ticks(
        self,
        symbol: str,
        start: Day | None = None,
        end: Day | None = None,
        kind: TickKind = "trades",
        **options: Unpack[TickOptions],
    ) -> pd.DataFrame:
        """A row for each trade or quote, as traded. `end` is included. Mind the column `canceled`."""
        return long_frame(self.ticks_arrow(symbol, start, end, kind, **options))

    def ticks_arrow(
        self,
        symbol: str,
        start: Day | None = None,
        end: Day | None = None,
        kind: TickKind = "trades",
        **options: Unpack[TickOptions],
    ) -> pa.Table:
        """As `ticks`, as an Arrow table."""
        if not isinstance(symbol, str):
            raise TypeError("Ticks are read a symbol at a time, as in ticks('AAPL', ...).")
        return self._table(path_of("ticks", symbol), params(start=start, end=end, kind=kind, **options))

    def ticks_polars(
        self,
        symbol: str,
        start: Day | None = None,
        end: Day | None = None,
        kind: TickKind = "trades",
        **options: Unpack[TickOptions],
    ) -> "pl.DataFrame":
        """As `ticks`, as a Polars frame."""
        return polars_frame(lambda: self.ticks_arrow(symbol, start, end, kind, **options))
