"""Option chains."""

from typing import TYPE_CHECKING, Unpack

import pandas as pd
import pyarrow as pa

from .arguments import CaptureOptions, ChainOptions, ChainsOptions, Day, Names, params
from .connection import Connection, path_of
from .frames import long_frame, polars_frame, records_frame
from .transport import Json

if TYPE_CHECKING:
    import polars as pl


class ChainCalls(Connection):
    def capture_chains(
        self, symbols: Names | None = None, *, progress: bool = True, **options: Unpack[CaptureOptions]
    ) -> Json:
        """Stores the chains of underlyings as they are now, and returns the run's summary."""
        return self._run("optionChains", params(symbols=symbols, **options), progress)

    def chain(self, symbol: str, on: Day | None = None, **options: Unpack[ChainOptions]) -> pd.DataFrame:
        """A row for each contract of one day's chain: by default, the latest."""
        return long_frame(self._table(f"{path_of('options', symbol)}/chain", params(on=on, **options)))

    def chains(
        self, symbol: str, start: Day | None = None, end: Day | None = None, **options: Unpack[ChainsOptions]
    ) -> pd.DataFrame:
        """A row for each session and contract. `end` is included."""
        return long_frame(self.chains_arrow(symbol, start, end, **options))

    def chains_arrow(
        self, symbol: str, start: Day | None = None, end: Day | None = None, **options: Unpack[ChainsOptions]
    ) -> pa.Table:
        """As `chains`, as an Arrow table."""
        return self._table(f"{path_of('options', symbol)}/chains", params(start=start, end=end, **options))

    def chains_polars(
        self, symbol: str, start: Day | None = None, end: Day | None = None, **options: Unpack[ChainsOptions]
    ) -> "pl.DataFrame":
        """As `chains`, as a Polars frame."""
        return polars_frame(lambda: self.chains_arrow(symbol, start, end, **options))

    def captures(self, symbol: str, start: Day | None = None, end: Day | None = None) -> pd.DataFrame:
        """Every capture of an underlying. That with the `preference` 1 is the chain of its day."""
        asked = params(start=start, end=end, every=True)
        found = self._transport.json(f"{path_of('options', symbol)}/captures", asked)["captures"]
        return records_frame(found, ["id", "symbol"], dates=["session", "captured_at", "underlying_time"])
