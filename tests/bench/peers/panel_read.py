"""`bars URL`, `matrix URL` and `duckdb FOLDER` each time reading the whole market into one pandas frame."""

import json
import sys
import time
import warnings

import duckdb

from barkeep_client import Barkeep

FIELDS = ["open", "high", "low", "close", "volume"]

command, place = sys.argv[1:]
warnings.filterwarnings("ignore", "The whole market has not been fetched")
reads = {
    "bars": lambda: Barkeep(place).bars(all=True, adjust="all"),
    "matrix": lambda: Barkeep(place).matrix("close", all=True, adjust="all"),
    "duckdb": lambda: duckdb.read_parquet(f"{place}/*/*/*.parquet", hive_partitioning=False).df(),
}
start = time.perf_counter()
frame = reads[command]()
took = time.perf_counter() - start
if command == "matrix":
    totals = {"bars": int(frame.count().sum()), "close": frame.sum().sum()}
else:
    totals = {"bars": len(frame), **{field: frame[field].sum() for field in FIELDS}}
print(json.dumps({"took": took, **totals}))
