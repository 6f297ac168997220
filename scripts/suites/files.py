"""Reading daily files and realizing intraday ones, against pandas."""

import io
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .common import Measurement, median_timing, run_speed, run_volgrid

COMPARED_COLUMNS = ["close", "rv", "rv_plain", "rv_down", "rv_up", "rq", "bpv"]
# volgrid streams an intraday file, so it must stay below this however long the file is.
MAX_MEGABYTES = 100


def five_minute_returns(log_prices: Any, daily_opens: Any) -> Any:
    """Return percent returns on a grid of five minutes. A day's first is from its open."""
    sampled = log_prices.resample("5min").last().ffill()
    days = sampled.index.floor("D")
    since_open = sampled - 100 * np.log(daily_opens).reindex(days).to_numpy()
    return sampled.groupby(days).diff().fillna(since_open)


def pandas_realized(path: Path) -> Any:
    """Return what `volgrid realize` writes, except the realized kernel and the range estimators."""
    bars = pd.read_csv(
        path, usecols=range(5), parse_dates=["time"], date_format="ISO8601", index_col="time"
    )
    days = bars.index.floor("D")
    daily = bars.groupby(days).agg({"open": "first", "high": "max", "low": "min", "close": "last"})

    # Subsampled realized variance is the mean over the five grids that start a minute apart.
    log_prices = 100 * np.log(bars["close"])
    overlapping_returns = log_prices.groupby(days).diff(5)
    daily["rv"] = (overlapping_returns**2).groupby(days).sum() / 5

    returns = five_minute_returns(log_prices, daily["open"])
    days = returns.index.floor("D")
    terms = {
        "rv_plain": returns**2,
        "rv_down": returns.clip(upper=0) ** 2,
        "rv_up": returns.clip(lower=0) ** 2,
        "rq": returns**4,
        "bpv": np.pi / 2 * (returns * returns.groupby(days).shift()).abs(),
    }
    daily = daily.join(pd.DataFrame(terms).groupby(days).sum())
    daily["rq"] *= returns.groupby(days).size() / 3
    return daily


def pandas_load(paths: list[Path]) -> list[Any]:
    return [pd.read_csv(path, parse_dates=["Date"], date_format="ISO8601") for path in paths]


def loading(folder: Path) -> Measurement:
    """Time the reading of a folder of daily files, and compare each one's last return."""
    paths = sorted(folder.iterdir())
    result = run_speed("load", folder.resolve())
    peer = median_timing(lambda: pandas_load(paths))
    last_returns = [100 * np.log(frame["Adj Close"]).diff().iloc[-1] for frame in peer.answer]
    return Measurement(
        work=f"load {len(paths)} daily files",
        peer="pandas",
        unit="s",
        ours=result["seconds"],
        theirs=peer.seconds,
        target=1,
        agrees=np.allclose(result["answer"], last_returns),
    )


def realizing(path: Path) -> Iterator[Measurement]:
    """Time the making of daily measures from a file of one-minute bars."""
    peer = median_timing(lambda: pandas_realized(path))
    # The higher target is for two threads: pandas cannot use another core, and volgrid does.
    for threads, target in [(1, 1), (2, 3)]:
        runs = [run_volgrid("realize", path, threads=threads) for _ in range(5)]
        daily = pd.read_csv(io.BytesIO(runs[0].stdout))
        megabytes = runs[0].megabytes
        is_same = np.allclose(daily[COMPARED_COLUMNS], peer.answer[COMPARED_COLUMNS], rtol=1e-8)
        yield Measurement(
            work=f"realize {path.name} on {threads} of 2 threads",
            peer="pandas",
            unit="s",
            ours=statistics.median(run.seconds for run in runs),
            theirs=peer.seconds,
            target=target,
            agrees=is_same and megabytes < MAX_MEGABYTES,
            remark=f"{megabytes:.0f} MB",
        )


def reading(data: Path | None) -> Iterator[Measurement]:
    if not data:
        print("The reading suite needs --data.", file=sys.stderr)
        return
    yield loading(data / "stocks")
    yield from realizing(data / "xbtusd_1min.csv.gz")
