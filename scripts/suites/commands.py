"""Whole commands, from the file to the report, against their time limits."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .common import ROOT, CommandRun, Measurement, run_volgrid
from .econometric import DAILY_DRIFT, simulated_returns

DAYS = 6000
# Each simulated file starts this many series further into the panel, so that no two share a day.
SERIES_PER_FILE = 20


def write_prices(path: Path, days: int, index: int = 0) -> None:
    """Write simulated closes without a drift, on the weekdays from the year 2000 on."""
    panel = simulated_returns()[SERIES_PER_FILE * index :]
    returns = panel.ravel()[:days] - DAILY_DRIFT
    dates = np.busday_offset(np.datetime64("2000-01-03"), np.arange(days))
    closes = 100 * np.exp(returns.cumsum() / 100)
    pd.DataFrame({"date": dates.astype(str), "close": closes}).to_csv(path, index=False)


def run_afresh(command: str, path: Path, *, repeats: int) -> CommandRun:
    """Return the median time and the highest peak on two threads, each time in a new folder."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(run_volgrid(command, path, "--device", "cpu", threads=2, folder=folder))
    seconds = statistics.median(run.seconds for run in runs)
    megabytes = max(run.megabytes for run in runs)
    return CommandRun(seconds, megabytes, runs[0].stdout)


def against_limit(work: str, command: str, path: Path, *, max_seconds: float) -> Measurement:
    run = run_afresh(command, path, repeats=5)
    return Measurement(
        work=work,
        peer="the limit",
        unit="s",
        ours=run.seconds,
        theirs=max_seconds,
        target=1,
        remark=f"{run.megabytes:.0f} MB",
    )


def against_growth(dimension: str, path: Path, base: CommandRun, *, growth: int) -> Measurement:
    """Time the default run on a larger input, which should take `growth` times as long."""
    run = run_afresh("run", path, repeats=1)
    return Measurement(
        work=f"the default run, ten times the {dimension}",
        peer=f"{growth} times the usual",
        unit="s",
        ours=run.seconds,
        theirs=growth * base.seconds,
        target=0.8,
        remark=f"{run.megabytes:.0f} MB against {base.megabytes:.0f}",
    )


def commands(data: Path | None) -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        one_series = Path(folder, "usual.csv")
        write_prices(one_series, DAYS)
        long_series = Path(folder, "long.csv")
        write_prices(long_series, 10 * DAYS)
        ten_series = Path(folder, "many")
        ten_series.mkdir()
        for index in range(10):
            write_prices(ten_series / f"{index}.csv", DAYS, index)

        prices = (data / "ibm.csv").resolve() if data else one_series
        smoke = "configs/smoke.toml"
        yield against_limit(f"the default run on {prices.name}", "run", prices, max_seconds=5)
        yield against_limit(
            "a forecast with the pretrained model", "forecast", prices, max_seconds=0.2
        )
        yield against_limit(smoke, "run", ROOT / smoke, max_seconds=20)

        base = run_afresh("run", one_series, repeats=3)
        yield against_growth("series", ten_series, base, growth=10)
        # With daily refits on an expanding window, the work grows with the square of the length.
        yield against_growth("length", long_series, base, growth=100)
