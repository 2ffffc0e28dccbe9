"""`load STORE` fills an LMDB store from standard input. The other commands time reading it into one frame."""

import json
import sys
import time

import numpy as np
import pandas as pd
from arcticdb import Arctic, ReadRequest

FIELDS = ["open", "high", "low", "close", "volume"]


def load(library):
    """Each symbol is a line of JSON, and then its days and each field as doubles."""
    while line := sys.stdin.buffer.readline():
        symbol, rows = json.loads(line)
        cells = sys.stdin.buffer.read(8 * rows * (1 + len(FIELDS)))
        days, *columns = np.frombuffer(cells).reshape(-1, rows)
        dates = pd.to_datetime(days.astype("int64"), unit="D").rename("date")
        library.write(symbol, pd.DataFrame(dict(zip(FIELDS, columns, strict=True)), index=dates))
    # The first listing compacts the list, which no read should pay for.
    library.list_symbols()


def timed(read, library):
    start = time.perf_counter()
    items = read(library.list_symbols())
    frame = pd.concat({item.symbol: item.data for item in items}, names=["symbol"])
    took = time.perf_counter() - start
    sums = {field: frame[field].sum() for field in FIELDS}
    print(json.dumps({"took": took, "bars": len(frame), **sums}))


def timed_matrix(library):
    start = time.perf_counter()
    items = library.read_batch([ReadRequest(symbol, columns=["close"]) for symbol in library.list_symbols()])
    frame = pd.concat({item.symbol: item.data["close"] for item in items}, axis=1)
    took = time.perf_counter() - start
    print(json.dumps({"took": took, "bars": int(frame.count().sum()), "close": frame.sum().sum()}))


command, store = sys.argv[1:]
library = Arctic(f"lmdb://{store}?map_size=8GB").get_library("bars", create_if_missing=True)
if command == "load":
    load(library)
elif command == "read":
    timed(lambda symbols: [library.read(symbol) for symbol in symbols], library)
elif command == "matrix":
    timed_matrix(library)
else:
    timed(library.read_batch, library)
