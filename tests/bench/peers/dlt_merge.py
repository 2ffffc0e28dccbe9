"""dlt's fastest merge into Postgres: Arrow tables, Parquet through ADBC, and the upsert strategy.

Takes the database's URL, a working folder and the URL of each day. Prints the seconds that the load took,
without the start of Python and the imports.
"""

import sys
import time
from urllib.request import urlopen

import dlt
import pyarrow as pa
import pyarrow.json

COLUMNS = {"T": "symbol", "t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
ROW = pa.struct([("T", pa.string()), ("t", pa.int64()), *((key, pa.float64()) for key in "ohlcv")])
PARSE = pa.json.ParseOptions(
    explicit_schema=pa.schema([("results", pa.list_(ROW))]), unexpected_field_behavior="ignore"
)

database_url, folder, *days = sys.argv[1:]


@dlt.resource(
    primary_key=("symbol", "timestamp"),
    write_disposition={"disposition": "merge", "strategy": "upsert"},
)
def market_data():
    for url in days:
        body = urlopen(url).read()
        reply = pa.json.read_json(pa.BufferReader(body), pa.json.ReadOptions(block_size=len(body)), PARSE)
        yield pa.Table.from_struct_array(reply["results"].combine_chunks().flatten()).rename_columns(COLUMNS)


pipeline = dlt.pipeline(
    "bench", folder, destination=dlt.destinations.postgres(database_url), dataset_name="public"
)
start = time.perf_counter()
pipeline.run(market_data(), loader_file_format="parquet")
print(time.perf_counter() - start)
