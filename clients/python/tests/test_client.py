import datetime as dt
import socket
import subprocess
import sys
import threading
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from barkeep_client import Barkeep, BarkeepError, BarkeepWarning, SimulatedDataWarning, runs

CLIENT = Path(__file__).resolve().parents[1]
JUNE = ("2024-06-03", "2024-06-14")


def test_frames_have_real_dates_and_only_the_symbols_with_bars(barkeep):
    barkeep.backfill(["NVDA", "META"], *JUNE)
    barkeep.backfill("NEWCO", "2025-06-12", "2025-06-13")
    with pytest.warns(BarkeepWarning) as caught:
        bars = barkeep.bars({"nvda", "META", "NEWCO"}, dt.date(2024, 6, 3), pd.Timestamp("2024-06-14 16:00"))
    assert "No bars of NEWCO match." in [str(each.message) for each in caught]
    assert {each.filename for each in caught} == {__file__}
    assert "No bars of NEWCO match." in barkeep.last_warnings
    assert list(bars.columns) == ["symbol", "date", "open", "high", "low", "close", "volume", "source"]
    assert bars.groupby("symbol", observed=False).size().to_dict() == {"META": 10, "NVDA": 10}
    bars.loc[0, ["symbol", "close"]] = ["NVDA", 1.0]

    for field in ["close", "volume", "return", "relative-volume:3"]:
        column = field.replace("-", "_").replace(":", "_")
        long = barkeep.bars("NVDA META", *JUNE, indicators=["return", "relative-volume:3"])
        matrix = barkeep.matrix(field, "NVDA,META", *JUNE)
        assert isinstance(matrix.index, pd.DatetimeIndex)
        expected = long.astype({"symbol": str}).pivot(index="date", columns="symbol", values=column)
        pd.testing.assert_frame_equal(matrix, expected, check_column_type=False)

    with pytest.warns(BarkeepWarning, match="No bars of NVDA"):
        assert barkeep.matrix("close", "NVDA", end="2001-01-01").shape == (0, 0)
    assert list(barkeep.events("NVDA", "2024-06-08", "2024-06-09").columns[:3]) == [
        "symbol",
        "instrument_id",
        "ex_date",
    ]


def test_minutes_are_in_utc(barkeep):
    barkeep.backfill("NVDA", "2024-06-07", "2024-06-07", timeframe="1m")
    hours = barkeep.matrix("close", "NVDA", "2024-06-07", "2024-06-07", timeframe="1h", hours="regular")
    assert hours.index[0] == pd.Timestamp("2024-06-07 09:30", tz="America/New_York")
    assert str(hours.index.tz) == "UTC"
    assert len(hours) == 7


def test_the_other_calls(barkeep):
    assert "AAPL" in set(barkeep.symbols("aap", tracked=True)["symbol"])
    assert barkeep.symbols("no such company").empty
    assert barkeep.symbol("aapl")["symbol"] == "AAPL"

    barkeep.wait(barkeep.start_run("fundamentalsSync", {"symbols": ["AAPL"]}))
    assert "first_seen" in barkeep.fundamentals("AAPL")["profile"]

    check = barkeep.start_run("qualityCheck", {"symbols": ["AAPL"]})
    barkeep.wait(check)
    assert barkeep.run(check["id"])["status"] == "completed"
    assert barkeep.cancel_run(check["id"])["status"] == "completed"
    assert "backfill" in set(barkeep.runs(100)["type"])
    assert {"check", "severity", "from"} <= set(barkeep.findings("AAPL").columns)

    with pytest.warns(BarkeepWarning, match="among the stored symbols|unknown type"):
        assert barkeep.define_universe("five", 5, every="week", types="stock etf")["members"] == 5
    with pytest.warns(BarkeepWarning):
        assert len(barkeep.universe("five")) == 5
    assert "five" in set(barkeep.universes()["name"])


def test_backfill_shows_its_progress_and_warns_of_gaps(barkeep, capsys, monkeypatch):
    monkeypatch.setattr(runs, "QUIET_SECONDS", 0)
    with pytest.warns(BarkeepWarning) as caught:
        summary = barkeep.backfill(["ZZZZQ", "XAAC", "XAAD"], "2012-01-03", "2020-12-31")
    assert summary["status"] == "incomplete"
    assert any(str(each.message).startswith("ZZZZQ: missing") for each in caught)
    assert " bars" in capsys.readouterr().err


def test_errors_carry_the_servers_message(barkeep):
    with pytest.raises(BarkeepError, match="Fetch it with: barkeep backfill QQQQZ") as caught:
        barkeep.bars("QQQQZ")
    assert caught.value.status == 404
    with pytest.raises(BarkeepError, match="raw"):
        barkeep.bars("AAPL", adjust="total")
    with pytest.raises(BarkeepError, match="timefram"):
        barkeep.bars("AAPL", timefram="1w")
    with pytest.raises(BarkeepError, match="must be a list"):
        barkeep.bars([])
    with pytest.raises(BarkeepError, match="is not a ticker"):
        barkeep.symbol("../runs?x=1")
    with pytest.raises(BarkeepError, match="cannot list the whole market"):
        barkeep.backfill(all=True, source="yahoo")
    with pytest.raises(ValueError, match="empty"):
        barkeep.backfill([])


def test_the_sandbox_is_named_once_and_no_server_is_an_error(barkeep, monkeypatch, tmp_path):
    with pytest.warns(SimulatedDataWarning) as caught:
        assert len([barkeep.symbols(), barkeep.symbols()]) == 2
    assert [each.filename for each in caught] == [__file__]
    monkeypatch.setenv("BARKEEP_HOME", str(tmp_path))
    with pytest.raises(BarkeepError, match="npm run demo"):
        Barkeep()
    with pytest.raises(ValueError, match="Write the URL"):
        Barkeep("localhost:8420")


@contextmanager
def replying(body):
    """A server that gives one reply whose end only the closing of its connection marks."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        requests = []

        def answer():
            with server.accept()[0] as connection:
                requests.append(b"")
                while not requests[0].endswith(b"}"):
                    requests[0] += connection.recv(65536)
                connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + body)

        thread = threading.Thread(target=answer)
        thread.start()
        yield f"http://127.0.0.1:{server.getsockname()[1]}", requests
        thread.join()


def test_a_reply_that_was_cut_short_is_an_error_even_between_two_batches(barkeep):
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    whole = fetch(f"{barkeep.url}/v1/bars?all=true&format=arrow").read()
    source = pa.BufferReader(whole)
    assert pa.ipc.open_stream(source).read_next_batch().num_rows > 0
    after_a_batch = source.tell()
    assert after_a_batch < len(whole) - 1000

    for length in [0, 100, after_a_batch, len(whole) - 100]:
        with replying(whole[:length]) as (url, requests), pytest.raises(BarkeepError, match="cut short"):
            Barkeep(url, token="sesame").bars(all=True)
        assert b"Authorization: Bearer sesame" in requests[0]


@pytest.mark.parametrize("is_git", [False, True])
def test_it_installs_from_the_folder_and_from_a_git_url(barkeep, tmp_path, is_git):
    source = f"git+{CLIENT.parents[1].as_uri()}#subdirectory=clients/python" if is_git else CLIENT
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path, source], check=True
    )
    assert (tmp_path / "barkeep_client/py.typed").exists()
    script = (
        "import sys; sys.modules['polars'] = None; import barkeep_client as b; "
        "print(b.__file__, len(b.Barkeep().bars('AAPL')))"
    )
    file, rows = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert Path(file).is_relative_to(tmp_path)
    assert int(rows) > 400
