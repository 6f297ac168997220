"""Fetch daily prices from Yahoo Finance into CSV files that volgrid reads.

    pip install yfinance
    python scripts/download.py MSFT ^GSPC --from 2000-01-01
    volgrid run MSFT.csv

The data is Yahoo's, and its terms apply.
"""

import argparse
import os
import re
import sys
from datetime import date, timedelta
from pathlib import Path
from typing import Any

COLUMNS = ["Open", "High", "Low", "Close", "Adj Close", "Volume"]
HEADER = ",".join(["Date", *COLUMNS, "Ticker"])
# Without a start Yahoo gives only one month, so the default is a day before all of its data.
EARLIEST_DAY = date(1927, 1, 1)


def parse_ticker(text: str) -> str:
    """Accept only what a ticker can hold, so that it is safe as a file's name and as a cell."""
    if not re.fullmatch(r"[A-Za-z0-9^][A-Za-z0-9.=&_-]*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a ticker")
    return text.upper()


def fetch_prices(yfinance: Any, ticker: str, first: date | None, last: date | None) -> Any:
    """Return a frame with a row for each trading day from `first` to `last`, both included."""
    start = (first or EARLIEST_DAY).isoformat()
    # Yahoo leaves its end date out.
    end = (last + timedelta(days=1)).isoformat() if last else None
    history = yfinance.Ticker(ticker).history(start=start, end=end, auto_adjust=False)
    if history.empty:
        raise ValueError(
            "Yahoo has no prices for it on those days; check the ticker and the connection"
        )
    # Each stamp is midnight at the exchange, so its local date is the trading day.
    days = history.index.strftime("%Y-%m-%d")
    return history[COLUMNS].set_axis(days).assign(Ticker=ticker)


def refuse_foreign_file(path: Path) -> None:
    """Raise an error if a file exists that this script did not write."""
    if path.exists() and not path.read_bytes().startswith(HEADER.encode()):
        raise ValueError(
            f"{path} exists and was not written by this script; choose another folder with --out"
        )


def write_prices(prices: Any, path: Path) -> None:
    """Write a frame as CSV. An earlier file is replaced only once the new one is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    prices.to_csv(partial, index_label="Date")
    os.replace(partial, path)


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tickers", nargs="+", type=parse_ticker, metavar="TICKER")
    parser.add_argument(
        "--from",
        dest="first",
        type=date.fromisoformat,
        metavar="DATE",
        help="default: the first there is",
    )
    parser.add_argument(
        "--to",
        dest="last",
        type=date.fromisoformat,
        metavar="DATE",
        help="included; default: today",
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="default: the current folder"
    )
    return parser.parse_args(words)


def main(words: list[str] | None = None) -> int:
    """Run the script on these arguments, or else on the process's, and return the exit status."""
    arguments = parse_arguments(words)
    try:
        import yfinance
    except ImportError:
        print("error: yfinance is not installed; run `pip install yfinance`", file=sys.stderr)
        return 1

    status = 0
    for ticker in arguments.tickers:
        path = arguments.out / f"{ticker.removeprefix('^')}.csv"
        try:
            refuse_foreign_file(path)
            prices = fetch_prices(yfinance, ticker, arguments.first, arguments.last)
            write_prices(prices, path)
            print(f"{ticker}: {len(prices)} days in {path}")
        except Exception as error:
            # yfinance raises errors of many kinds, and one ticker must not stop the others.
            print(f"error: {ticker}: {error}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
