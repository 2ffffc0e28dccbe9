"""Replies as pandas frames."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa

from .transport import Json

if TYPE_CHECKING:
    import polars as pl


def _used(codes: npt.NDArray[Any], size: int) -> npt.NDArray[np.bool_]:
    used = np.zeros(size, dtype=np.bool_)
    used[codes] = True
    return used


# As floats, whole numbers with a gap would have another type than those without. As Python's
# own strings, a million trade ids would take longer than all the other columns together.
_TYPES = {pa.int64(): pd.Int64Dtype(), pa.string(): pd.StringDtype("pyarrow")}


def long_frame(table: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = table.to_pandas(date_as_object=False, split_blocks=True, types_mapper=_TYPES.get)
    if sum(len(chunk) > 0 for chunk in table.column(0).chunks) == 1:
        # It would share the reply's memory, and be read-only.
        frame = frame.copy()
    for name in frame.columns.intersection(["symbol", "source"]):
        # A category without rows would come out of a groupby as an empty group.
        texts = frame[name].cat
        if len(texts.categories) < 2 and len(frame):
            continue
        unused = texts.categories[~_used(texts.codes.to_numpy(), len(texts.categories))]
        if len(unused):
            frame[name] = texts.remove_categories(unused)
    return frame


def polars_frame(read: Callable[[], pa.Table]) -> "pl.DataFrame":
    """Reads nothing unless Polars is there."""
    try:
        import polars as pl
    except ImportError as error:
        raise ImportError("This needs Polars. Run: pip install polars") from error
    return pl.DataFrame(read())


def matrix_frame(table: pa.Table) -> pd.DataFrame:
    """Of a table of symbols, dates or times, and numbers. `DataFrame.pivot` takes ten times as long."""
    frame = long_frame(table)
    symbols, when, values = (frame[name] for name in frame.columns)
    rows, index = pd.factorize(when, sort=True)
    cells = np.full((len(symbols.cat.categories), len(index)), np.nan)
    cells[symbols.cat.codes.to_numpy(), rows] = values.to_numpy()
    columns = symbols.cat.categories.rename("symbol")
    return pd.DataFrame(cells.T, pd.DatetimeIndex(index, name=when.name), columns, copy=False)


def records_frame(
    records: Iterable[Json], columns: Sequence[str] = (), dates: Sequence[str] = ()
) -> pd.DataFrame:
    """With names in Python's style. It has the `columns` and `dates` even if it has no rows."""
    frame = pd.DataFrame(list(records)).rename(columns=lambda name: re.sub("(?=[A-Z])", "_", name).lower())
    frame = frame.reindex(columns=list(dict.fromkeys([*columns, *frame.columns, *dates])))
    return frame.assign(**{name: pd.to_datetime(frame[name], format="ISO8601") for name in dates})


def events_frame(events: Iterable[Json]) -> pd.DataFrame:
    first = ["symbol", "instrument_id", "ex_date", "kind", "value", "currency", "source"]
    return records_frame(events, [*first, "factor", "split_adjusted_cash", "received"], dates=["ex_date"])
