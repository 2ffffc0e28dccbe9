"""The frame that yfinance's `download` returns."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from .arguments import Adjust
from .download_arguments import NEW_YORK, PERIODS, Download
from .frames import events_frame, long_frame
from .transport import Json, Transport

PRICES = ["Open", "High", "Low", "Close"]

RowsOf = Callable[[str], pd.DataFrame]


def _by_ticker(frame: pd.DataFrame, aliases: Json) -> RowsOf:
    groups = frame.groupby("symbol", observed=True).indices
    return lambda ticker: frame.take(np.asarray(groups.get(aliases.get(ticker, ticker), []), dtype=np.intp))


def _indexed(bars: pd.DataFrame, timeframe: str) -> pd.DataFrame:
    """Yahoo dates a week by its Monday and a month by its first day, whether or not those are sessions."""
    if "time" in bars:
        index = pd.DatetimeIndex(bars["time"], name="Datetime").tz_convert(NEW_YORK).as_unit("us")
    else:
        index = pd.DatetimeIndex(bars["date"], name="Date").as_unit("s")
    if timeframe in PERIODS:
        index = index.to_period(PERIODS[timeframe]).start_time.rename("Date").as_unit("s")
    frame = bars.rename(columns=str.title).set_axis(index)
    return frame[[*PRICES, "Volume"]].assign(Volume=frame["Volume"].round().astype("int64"))


def _days(frame: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(frame.index).tz_localize(None).normalize()


def _with_actions(frame: pd.DataFrame, events: pd.DataFrame, timeframe: str) -> pd.DataFrame:
    """An event stands on the first bar of its day, week or month. Yahoo lists spin-offs as splits."""
    dividends, splits = np.zeros(len(frame)), np.zeros(len(frame))
    days = _days(frame)
    for kind, ex_date, value, cash in zip(
        events["kind"], events["ex_date"], events["value"], events["split_adjusted_cash"], strict=True
    ):
        row = days.searchsorted(ex_date, "right") - 1 if timeframe in PERIODS else days.searchsorted(ex_date)
        if 0 <= row < len(frame) and kind == "dividend":
            dividends[row] += cash
        elif 0 <= row < len(frame) and kind in ("split", "spin_off"):
            splits[row] = (splits[row] or 1) * value
    return frame.assign(**{"Dividends": dividends, "Stock Splits": splits})


def ticker_frames(transport: Transport, request: Download) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """A frame for each ticker, and the server's warnings."""
    timeframe, span = request.timeframe, request.span
    warnings: list[str] = []

    def read(adjust: Adjust) -> RowsOf:
        hours = "regular" if request.is_intraday and not request.prepost else "extended"
        asked = {**request.selection, "timeframe": timeframe, "hours": hours, "adjust": adjust}
        table, notes = transport.arrow("/v1/bars", asked)
        warnings.extend(notes["warnings"])
        return _by_ticker(long_frame(table), notes["aliases"])

    def read_events() -> RowsOf:
        reply = transport.json("/v1/actions", body=request.selection)
        return _by_ticker(events_frame(reply["actions"]), reply["aliases"])

    # Yahoo adjusts no intraday bar for dividends.
    adjusted = read("split" if request.is_intraday else "all")
    for_splits = None if request.auto_adjust else read("split")
    events = read_events() if request.actions else None

    def frame_of(ticker: str) -> pd.DataFrame:
        frame = total = _indexed(adjusted(ticker), timeframe)
        if for_splits and request.back_adjust:
            frame = total.assign(Close=_indexed(for_splits(ticker), timeframe)["Close"])
        elif for_splits:
            frame = _indexed(for_splits(ticker), timeframe)
            frame.insert(len(PRICES), "Adj Close", total["Close"])
        if events:
            frame = _with_actions(frame, events(ticker), timeframe)
        if request.is_intraday:
            frame = frame[(span.start <= frame.index) & (frame.index < span.end)]
        days = _days(frame)
        return frame[days.isin(days.unique()[-span.sessions :])] if span.sessions else frame

    return {ticker: frame_of(ticker) for ticker in request.tickers}, list(dict.fromkeys(warnings))


def joined(frames: Mapping[str, pd.DataFrame], group_by: str, multi_level_index: bool) -> pd.DataFrame:
    data = pd.concat(dict(frames), axis=1, sort=True, names=["Ticker", "Price"])
    if group_by == "column":
        data = data.swaplevel(axis=1).sort_index(level=0, axis=1)
    if not multi_level_index and len(frames) == 1:
        data = data.droplevel("Ticker", axis=1).rename_axis(columns=None)
    return data
