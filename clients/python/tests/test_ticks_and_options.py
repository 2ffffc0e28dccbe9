"""pandas, Polars, Parquet and SQL give the same ticks, chains, contracts and option bars."""

import json

import pandas as pd
import polars as pl
import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from barkeep_client import BarkeepError, BarkeepWarning

# In winter, a session's last hour is after midnight UTC.
START, END = "2025-01-07", "2025-01-08"
DAYS = ["--from", START, "--to", END]

pytestmark = pytest.mark.filterwarnings("ignore::barkeep_client.BarkeepWarning")


def cells(table):
    """By column, with times as the whole numbers that they are stored as."""
    return {
        name: (column.cast(pa.int64()) if pa.types.is_timestamp(column.type) else column).to_pylist()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }


def of_pandas(frame, schema):
    columns = {
        field.name: pa.array(frame[field.name], from_pandas=True)
        if pa.types.is_dictionary(field.type)
        else pa.array(frame[field.name], from_pandas=True).cast(field.type)
        for field in schema
    }
    return cells(pa.table(columns))


def exported(stack, folder, *flags):
    stack.cli("export", *flags, "--format", "parquet", "--out", folder)
    files = sorted(folder.glob("**/*.parquet"))
    return pa.concat_tables(pq.ParquetFile(file).read() for file in files).drop_columns("simulated")


def of_sql(stack, query):
    with psycopg.connect(stack.service("postgres"), options="-c search_path=data_ingestion") as connection:
        cursor = connection.execute(query)
        columns = zip(*cursor.fetchall(), strict=True)
        return {each.name: list(column) for each, column in zip(cursor.description, columns, strict=True)}


@pytest.mark.parametrize(("kind", "view"), [("trades", "trade_ticks"), ("quotes", "quote_ticks")])
def test_ticks_keep_their_nanoseconds(stack, barkeep, tmp_path, kind, view):
    barkeep.backfill("AAPL", START, END, timeframe=kind)
    table = barkeep.ticks_arrow("AAPL", START, END, kind)
    table.validate(full=True)
    names = [f"{name}_ns as {name}" if name.endswith("time") else name for name in table.column_names]
    stored = of_sql(
        stack, f"select {', '.join(names)} from {view} where symbol = 'AAPL' order by time, sequence"
    )
    assert len(stored["time"]) > 5000
    assert len({time % 1000 for time in stored["time"]}) > 900

    frame, polars = barkeep.ticks("AAPL", START, END, kind), barkeep.ticks_polars("AAPL", START, END, kind)
    parquet = exported(stack, tmp_path, "AAPL", "--kind", kind, *DAYS)
    assert cells(table) == of_pandas(frame, table.schema) == cells(polars.to_arrow()) == stored
    assert cells(parquet) == stored
    assert (str(frame["time"].dtype), str(frame["sequence"].dtype)) == ("datetime64[ns, UTC]", "Int64")
    assert parquet["time"].type == parquet["trf_time"].type == pa.timestamp("ns", "UTC")
    scanned = pl.read_parquet(tmp_path / "**/*.parquet")
    assert scanned["time"].dtype == polars["time"].dtype == pl.Datetime("ns", "UTC")
    assert scanned["time"].equals(polars["time"])


def test_bars_of_any_size_are_built_from_trades(barkeep):
    barkeep.backfill("MSFT", START, START, timeframe="trades")
    seconds = barkeep.bars("MSFT", START, START, timeframe="1s", hours="regular")
    hours = barkeep.bars("MSFT", START, START, timeframe="2h", hours="regular", from_trades=True)
    assert list(hours["time"].dt.strftime("%H:%M")) == ["14:30", "16:30", "18:30", "20:30"]
    assert (hours["high"].max(), hours["low"].min()) == (seconds["high"].max(), seconds["low"].min())


def test_no_ticks_are_an_empty_frame_and_a_warning(barkeep):
    with pytest.warns(BarkeepWarning, match="barkeep backfill NVDA --timeframe quotes"):
        frame = barkeep.ticks("NVDA", kind="quotes", fields=["time", "bid"])
    assert (len(frame), list(map(str, frame.dtypes))) == (0, ["datetime64[ns, UTC]", "float64"])
    with pytest.raises(TypeError, match="a symbol at a time"):
        barkeep.ticks(["AAPL", "MSFT"])


def test_a_captured_chain(stack, barkeep, tmp_path):
    assert barkeep.capture_chains("AAPL", dry_run=True)["requests"] > 0
    with pytest.raises(BarkeepError, match="barkeep options capture AAPL"):
        barkeep.chain("AAPL")
    summary = barkeep.capture_chains("AAPL", moneyness=0.2)
    table = barkeep.chains_arrow("AAPL")
    assert list(barkeep.captures("AAPL")["contracts"]) == [summary["contracts"]] == [len(table)]

    names = [
        f"(extract(epoch from {field.name}) * 1000)::int8 as {field.name}"
        if pa.types.is_timestamp(field.type)
        else field.name
        for field in table.schema
    ]
    stored = of_sql(stack, f"select {', '.join(names)} from option_chains order by expiration, strike, type")
    assert cells(table) == of_pandas(barkeep.chain("AAPL"), table.schema) == stored
    assert cells(barkeep.chains_polars("AAPL").to_arrow()) == stored
    assert cells(exported(stack, tmp_path, "AAPL", "--kind", "chains").cast(table.schema)) == stored
    puts = barkeep.chain("AAPL", expiration="nearest", type="put")
    assert (puts["expiration"].nunique(), set(puts["type"])) == (1, {"put"})


def test_option_bars_and_their_contracts(stack, barkeep, tmp_path):
    # The last days, since few contracts have been listed after those.
    barkeep.backfill("AAPL", pd.Timestamp.now() - pd.Timedelta(days=7), options=True)
    table, frame = barkeep.option_bars_arrow("AAPL"), barkeep.option_bars("AAPL")
    assert len(frame) > 50
    parquet = exported(stack, tmp_path, "AAPL", "--kind", "option-bars")
    polars = barkeep.option_bars_polars("AAPL")
    assert cells(table) == of_pandas(frame, table.schema) == cells(polars.to_arrow()) == cells(parquet)
    shared = ["contract", "open", "high", "low", "close", "volume", "vwap", "trades", "source"]
    stored = of_sql(stack, f"select {', '.join(shared)} from option_market_data order by timestamp, contract")
    assert cells(table.select(shared)) == stored

    calls = barkeep.option_contracts("AAPL", type="call", expires_from=frame["expiration"].min())
    assert set(calls["contract"]) >= set(frame.query("type == 'call'")["contract"])
    assert json.loads(calls["deliverable"].iloc[0]) == [{"type": "equity", "symbol": "AAPL", "amount": 100}]
