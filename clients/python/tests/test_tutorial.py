"""Runs the manual's Python as it is printed."""

import re
from pathlib import Path

import matplotlib
import pytest

DOCS = Path(__file__).resolve().parents[3] / "docs"


def run(page):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.S)
    assert blocks
    names = {}
    exec("\n".join(blocks), names)
    return names


@pytest.mark.filterwarnings("error::barkeep_client.BarkeepWarning")
@pytest.mark.filterwarnings("ignore:.*That may be:barkeep_client.BarkeepWarning")
def test_the_study_holds_companies_that_died_and_draws_its_plot(barkeep, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    study = run("tutorial.md")

    assert (tmp_path / "momentum.png").read_bytes().startswith(b"\x89PNG")
    members, returns = study["members"], study["returns"]
    for symbol, last_month in [("GONE", "2025-03"), ("CASHM", "2025-04")]:
        assert str(members.index[members[symbol]].max().to_period("M")) == last_month
    assert returns.loc["2025-04-30", "CASHM"] == pytest.approx(
        54.2 / study["closes"].loc["2025-03-31", "CASHM"] - 1
    )
    assert len(study["result"]) == 18
    assert study["result"].notna().all(axis=None)


@pytest.mark.filterwarnings("ignore::barkeep_client.BarkeepWarning")
def test_the_examples_of_the_manual(barkeep):
    examples = run("python.md")
    assert list(examples["closes"].columns) == ["AAPL", "NVDA"]
    assert not examples["data"].empty
