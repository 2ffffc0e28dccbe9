"""The CLI, HTTP, SQL, Python and an export give the same numbers."""

import io
import json
import urllib.request

import pandas as pd
import psycopg
import pytest

START, END = "2023-04-03", "2025-05-30"
NUMBERS = ["open", "high", "low", "close", "volume", "return"]


def comparable(frame):
    """The CLI and SQL give two companies the same symbol, and the others add an id to the earlier."""
    frame = frame.assign(
        symbol=frame["symbol"].astype(str).str.replace(r"_\d+$", "", regex=True),
        date=pd.to_datetime(frame["date"]).astype("datetime64[s]"),
        source=frame["source"].astype(str),
    )
    frame[NUMBERS] = frame[NUMBERS].astype(float)
    # So that a return is held to as many digits as a price.
    frame["return"] += 1
    return frame[["symbol", "date", "source", *NUMBERS]].sort_values(["symbol", "date"], ignore_index=True)


@pytest.mark.filterwarnings("ignore::barkeep_client.BarkeepWarning")
def test_across_a_split_a_spin_off_a_reused_ticker_two_sources_and_a_fix(stack, barkeep, tmp_path):
    barkeep.wait(barkeep.start_run("symbolSync"))
    barkeep.backfill(["NVDA", "WHOLE", "ANEW"], START, END)
    barkeep.backfill("ANEW", START, END, on=START)
    barkeep.backfill("TWIN", START, "2024-12-31", source="yahoo")
    barkeep.backfill("TWIN", "2024-07-01", END, source="polygon")
    earlier = f"id:{barkeep.symbol('ANEW', on=START)['id']}"
    symbols = ["NVDA", "WHOLE", "TWIN", "ANEW", earlier]
    unfixed = barkeep.matrix("close", "TWIN", START, END, "all")["TWIN"]
    stack.cli("fix", "dividend", "TWIN", "2025-05-15", "2.5", "--reason", "The prospectus")
    stack.cli("fix", "exclude", "TWIN", "2024-10-01", "--source", "polygon", "--reason", "A bad print")

    events = barkeep.events(symbols, START, END)
    listed = set(zip(events["symbol"], events["kind"], events["source"] == "user", strict=True))
    assert {("NVDA", "split", False), ("WHOLE", "spin_off", False), ("TWIN", "dividend", True)} <= listed
    python = barkeep.bars(symbols, START, END, "all", indicators="return")
    twin = python[python["symbol"] == "TWIN"].set_index("date")
    assert twin["close"].iloc[0] > unfixed.iloc[0]
    assert list(twin["source"][["2024-06-28", "2024-09-30", "2024-10-01"]]) == ["yahoo", "polygon", "yahoo"]
    assert python["symbol"].nunique() == 5

    flags = [*symbols, "--from", START, "--to", END, "--adjust", "all", "--with", "return"]
    stack.cli("export", *flags, "--format", "parquet", "--out", tmp_path / "bars")
    url = f"{barkeep.url}/v1/bars?symbols={','.join(symbols)}&from={START}&to={END}&adjust=all&with=return"
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    exact = {
        "CLI": pd.DataFrame(json.loads(stack.cli("bars", *flags, "--format", "json"))),
        "JSON": pd.DataFrame(json.load(fetch(url))["bars"]),
        "CSV": pd.read_csv(io.BytesIO(fetch(f"{url}&format=csv").read()), engine="pyarrow"),
        "export": pd.concat(map(pd.read_parquet, (tmp_path / "bars").glob("*/*/*.parquet"))),
        "Polars": barkeep.bars_polars(symbols, START, END, "all", indicators="return").to_pandas(),
    }
    for name, frame in exact.items():
        pd.testing.assert_frame_equal(comparable(frame), comparable(python), check_exact=True, obj=name)

    columns = "symbol, timestamp as date, source, open, high, low, close, volume, total_return as return"
    chosen = "instrument_id = any(%(ids)s)"
    given = {"ids": [barkeep.symbol(symbol)["id"] for symbol in symbols], "start": START, "end": END}
    with psycopg.connect(stack.service("postgres"), options="-c search_path=data_ingestion") as connection:
        for relation in [
            f"adjusted_market_data where {chosen} and timestamp between %(start)s and %(end)s",
            f"adjusted_bars(null, %(start)s, %(end)s, 'all') where {chosen}",
        ]:
            cursor = connection.execute(f"select {columns} from {relation}", given)
            frame = pd.DataFrame(cursor.fetchall(), columns=[column.name for column in cursor.description])
            pd.testing.assert_frame_equal(
                comparable(frame), comparable(python), rtol=1e-11, atol=0, obj=relation
            )
