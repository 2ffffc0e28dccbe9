"""`download` beside the real yfinance, which is pointed at a sandbox of its own with the same market."""

import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
import requests
import yfinance

from barkeep_client import Barkeep, BarkeepWarning

SANDBOX = (Path(__file__).resolve().parents[3] / "dist/src/sandbox/index.js").as_uri()
SPRING = {"start": "2024-05-01", "end": "2024-06-28"}


class ToSandbox(requests.adapters.HTTPAdapter):
    """Sends every request there, whichever host it names."""

    def __init__(self, origin):
        super().__init__()
        self.origin = origin

    def send(self, request, **options):
        url = urlsplit(request.url)
        request.url = f"{self.origin}{url.path}?{url.query}"
        return super().send(request, **{**options, "proxies": {}})


@pytest.fixture(scope="module")
def yahoo(stack, tmp_path_factory):
    # Its clock stands after the last close, or a dividend of today would scale its prices alone.
    last = Barkeep(stack.service("http")).bars("AAPL")["date"].max()
    options = f"{{ now: () => Date.parse('{last:%F}T22:00Z') }}"
    script = f"console.log((await (await import('{SANDBOX}')).startSandbox({options})).url)"
    with subprocess.Popen(
        ["node", "--input-type=module", "-e", script], stdout=subprocess.PIPE, text=True
    ) as sandbox:
        session = requests.Session()
        adapter = ToSandbox(sandbox.stdout.readline().strip())
        session.get_adapter = lambda url: adapter
        yfinance.set_tz_cache_location(str(tmp_path_factory.mktemp("yfinance")))
        yield lambda *args, **options: yfinance.download(*args, session=session, **options)
        sandbox.terminate()


def recent_minutes():
    """A whole session that Yahoo still has: a Wednesday away from the holidays that can fall on one."""
    days = pd.date_range(
        end=pd.Timestamp.now() - pd.Timedelta(days=6), periods=3, freq="W-WED", normalize=True
    )
    holidays = ["01-01", "06-19", "07-03", "07-04", "12-24", "12-25"]
    day = [each for each in days if f"{each:%m-%d}" not in holidays][-1]
    return {"start": day.date(), "end": (day + pd.Timedelta(days=1)).date(), "interval": "1m"}


@pytest.mark.parametrize(
    ("tickers", "options"),
    [
        ("NVDA", SPRING),
        ("nvda, BRK-B AAPL", SPRING),
        (["NVDA", "AAPL"], {**SPRING, "auto_adjust": False}),
        (["NVDA", "AAPL"], {**SPRING, "auto_adjust": False, "back_adjust": True}),
        (["NVDA", "AAPL"], {**SPRING, "actions": True}),
        ("NVDA", {**SPRING, "group_by": "ticker", "auto_adjust": False, "actions": True}),
        ("NVDA", {**SPRING, "multi_level_index": False}),
        ("NVDA", {**SPRING, "multi_level_index": False, "group_by": "ticker"}),
        ("NVDA", {"start": "2024-05-01", "period": "1mo"}),
        ("NVDA", {"start": 1714536000, "end": 1719547200}),
        ("NVDA", {"end": "2024-06-28"}),
        (["NEWCO", "AAPL"], {"start": "2025-06-02", "end": "2025-06-28"}),
        ("AAPL", recent_minutes()),
        ("AAPL", {**recent_minutes(), "prepost": True, "auto_adjust": False}),
    ],
)
def test_the_frame_is_that_of_yfinance(barkeep, yahoo, tickers, options):
    theirs = yahoo(tickers, progress=False, **options)
    assert len(theirs) > 15
    # Yahoo's prices have been through single precision.
    ours = barkeep.download(tickers, **options)
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4, check_freq=False)
    ours.iloc[0] = 0


def test_a_period_counts_back_from_today(barkeep):
    now = pd.Timestamp.now("America/New_York").tz_localize(None)
    assert len(barkeep.download("AAPL", period="5d")) == 5
    for period, months in [(None, 1), ("6mo", 6), ("1y", 12)]:
        first = barkeep.download("AAPL", period=period).index[0]
        assert pd.Timedelta(days=-1) <= first - (now - pd.DateOffset(months=months)) < pd.Timedelta(days=5)


def test_weeks_and_months_are_dated_by_their_first_day(barkeep):
    weeks = barkeep.download(
        "NVDA", "2024-05-20", "2024-06-15", interval="1wk", actions=True, multi_level_index=False
    )
    assert list(weeks.index.strftime("%m-%d")) == ["05-20", "05-27", "06-03", "06-10"]
    assert list(weeks["Stock Splits"]) == [0, 0, 0, 10]
    months = barkeep.download("NVDA", "2024-05-01", "2024-07-01", interval="1mo")
    assert list(months.index.strftime("%m-%d")) == ["05-01", "06-01"]


def test_an_unknown_ticker_has_empty_columns_and_a_warning(barkeep):
    with pytest.warns(BarkeepWarning) as caught:
        data = barkeep.download(["NVDA", "ZZZZY"], **SPRING)
    assert any("ZZZZY" in str(each.message) for each in caught)
    assert data["Close"].notna().all().to_dict() == {"NVDA": True, "ZZZZY": False}


@pytest.mark.parametrize(
    "options",
    [
        {"repair": True},
        {"keepna": True},
        {"rounding": True},
        {"session": object()},
        {"ignore_tz": False},
        {"group_by": "row"},
        {"interval": "5d"},
        {"period": "forever"},
        {**SPRING, "period": "1y"},
        {"start": "2024-06-28", "end": "2024-06-28"},
    ],
)
def test_what_cannot_be_honoured_is_an_error(barkeep, options):
    with pytest.raises(ValueError, match=r"cannot honour|at most two|must be before"):
        barkeep.download("NVDA", **options)
