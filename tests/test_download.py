"""Tests of scripts/download.py, against a stand-in for yfinance that uses no network."""

import json
import sys
from types import SimpleNamespace

import download
import pandas as pd
import pytest


class FakeTicker:
    """Four days of prices in Tokyo. The ticker NONE has no prices, and DOWN has no connection."""

    def __init__(self, name):
        self.name = name

    def history(self, start, end, auto_adjust):
        if self.name == "DOWN":
            raise ConnectionError("no route")
        days = pd.date_range("2024-01-04", periods=4, freq="B", tz="Asia/Tokyo", name="Date")
        columns = {
            "Open": 9.0,
            "High": 30.0,
            "Low": 8.0,
            "Close": [20.0, 21, 22, 23],
            "Volume": 5,
            "Dividends": 0.0,
        }
        if not auto_adjust:
            columns["Adj Close"] = [10.0, 10.5, 11, 11.5]
        prices = pd.DataFrame(columns, index=days)
        if self.name == "NONE":
            return prices.iloc[:0]
        # As at Yahoo, the end is left out.
        return prices[(days >= start) & (days < (end or "2100"))]


@pytest.fixture(autouse=True)
def fake_yfinance(monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", SimpleNamespace(Ticker=FakeTicker))


def test_volgrid_reads_the_download_with_local_days_and_both_ends(volgrid, tmp_path):
    arguments = ["^n225", "--from", "2024-01-05", "--to", "2024-01-08", "--out", str(tmp_path)]
    assert download.main(arguments) == 0

    [series] = json.loads(volgrid(tmp_path, "describe", "N225.csv", "--json"))
    assert series["series"] == "^N225"
    assert series["first_date"] == "2024-01-05"
    assert series["last_date"] == "2024-01-08"
    assert series["last_price"] == 11


def test_a_failure_is_named_and_spares_other_tickers_and_files(tmp_path, capsys):
    (tmp_path / "MINE.csv").write_text("precious")
    assert download.main(["NONE", "DOWN", "MINE", "MSFT", "--out", str(tmp_path)]) == 1

    errors = capsys.readouterr().err
    assert "NONE: Yahoo has no prices" in errors
    assert "DOWN: no route" in errors
    assert "not written by this script" in errors
    assert sorted(path.name for path in tmp_path.iterdir()) == ["MINE.csv", "MSFT.csv"]
    assert (tmp_path / "MINE.csv").read_text() == "precious"


@pytest.mark.parametrize("text", ["../x", "=1+1"])
def test_a_path_or_formula_is_no_ticker(text):
    with pytest.raises(SystemExit):
        download.main([text])


def test_without_yfinance_it_says_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert download.main(["MSFT"]) == 1
    assert "pip install yfinance" in capsys.readouterr().err
