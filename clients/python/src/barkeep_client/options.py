"""Option contracts and their bars."""

from typing import TYPE_CHECKING, Unpack

import pandas as pd
import pyarrow as pa

from .arguments import ContractOptions, Day, Names, OptionBarOptions, params
from .connection import Connection
from .frames import long_frame, polars_frame

if TYPE_CHECKING:
    import polars as pl


class OptionCalls(Connection):
    def option_contracts(
        self, symbols: Names | None = None, **options: Unpack[ContractOptions]
    ) -> pd.DataFrame:
        """The contracts of underlyings and their terms, expired ones too."""
        return long_frame(self._table("/v1/options/contracts", params(symbols=symbols, **options), post=True))

    def option_bars(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        **options: Unpack[OptionBarOptions],
    ) -> pd.DataFrame:
        """A row for each contract and bar, as traded. An underlying stands for all of its contracts."""
        return long_frame(self.option_bars_arrow(symbols, start, end, **options))

    def option_bars_arrow(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        **options: Unpack[OptionBarOptions],
    ) -> pa.Table:
        """As `option_bars`, as an Arrow table."""
        asked = params(symbols=symbols, start=start, end=end, **options)
        return self._table("/v1/options/bars", asked, post=True)

    def option_bars_polars(
        self,
        symbols: Names | None = None,
        start: Day | None = None,
        end: Day | None = None,
        **options: Unpack[OptionBarOptions],
    ) -> "pl.DataFrame":
        """As `option_bars`, as a Polars frame."""
        return polars_frame(lambda: self.option_bars_arrow(symbols, start, end, **options))
