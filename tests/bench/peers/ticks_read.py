"""`URL SYMBOL ROUNDS` times reading a symbol's trades into pandas, after one read to warm up."""

import json
import sys
import time

from barkeep_client import Barkeep

url, symbol, rounds = sys.argv[1:]
times = []
for _ in range(int(rounds) + 1):
    start = time.perf_counter()
    frame = Barkeep(url).ticks(symbol)
    times.append(time.perf_counter() - start)
totals = {"trades": len(frame), "volume": frame["size"].sum(), "columns": len(frame.columns)}
print(json.dumps({"first": times[0], "times": times[1:], **totals}))
