"""Prints, as JSON, what another tool makes of an export: read.py TOOL PATH [ARGUMENT]."""

import json
import sys


def polars(path):
    import polars as pl

    frame = pl.read_parquet(f"{path}/**/*.parquet", hive_partitioning=True)
    when = frame.columns[1]
    text = "%Y-%m-%d" if when == "date" else "%Y-%m-%dT%H:%M:%S%.3fZ"
    rows = frame.sort("symbol", when).with_columns(pl.col(when).dt.strftime(text))
    return {"type": str(frame.schema[when]), "rows": rows.to_dicts()}


def qlib(path, market):
    import qlib
    from qlib.data import D

    qlib.init(provider_uri=path, region="us", kernels=1)
    names = ["open", "high", "low", "close", "volume", "factor", "rsi_14"]
    frame = D.features(D.instruments(market), [f"${name}" for name in names])
    return [
        {"symbol": symbol, "date": f"{day:%Y-%m-%d}", **dict(zip(names, numbers(values), strict=False))}
        for (symbol, day), values in zip(frame.index, frame.values, strict=False)
    ]


def talib(path):
    import pandas as pd
    import talib as ta

    bars = pd.read_csv(path, float_precision="round_trip")
    macd, signal, hist = ta.MACD(bars.close)
    columns = {
        "sma_20": ta.SMA(bars.close, 20),
        "ema_50": ta.EMA(bars.close, 50),
        "rsi_14": ta.RSI(bars.close, 14),
        "macd": macd,
        "macd_signal": signal,
        "macd_hist": hist,
        "atr_14": ta.ATR(bars.high, bars.low, bars.close, 14),
        "vwap": ta.TYPPRICE(bars.high, bars.low, bars.close),
        "return": ta.ROCP(bars.close, 1),
        "relative_volume": bars.volume / ta.SMA(bars.volume.astype(float), 20).shift(),
    }
    return records(pd.DataFrame(columns))


def pandas(path):
    import pandas as pd

    closes = pd.read_parquet(path).set_index("date")
    returns = closes.pct_change(fill_method=None)

    def zscores(column):
        # A window counts the symbol's own bars.
        window = column[closes[column.name].notna()].rolling(30, min_periods=15)
        return (column - window.mean()) / window.std()

    return {"zscores": records(returns.apply(zscores)), "correlation": records(returns.corr())}


def numbers(values):
    return [float(value) if value == value else None for value in values]


def records(frame):
    return [dict(zip(frame.columns, numbers(values), strict=False)) for values in frame.values]


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
