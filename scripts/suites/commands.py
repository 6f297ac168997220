"""Whole commands, from the file to the report, against their limits."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .common import ROOT, Row, once
from .econometric import panel

DAYS = 6000


def write_prices(path: Path, days: int, seed: int = 0) -> None:
    """Simulated closes on weekdays from the year 2000 on."""
    returns = panel(None)[20 * seed :].ravel()[:days] - 0.04
    dates = np.busday_offset(np.datetime64("2000-01-03"), np.arange(days))
    pd.DataFrame({"date": dates.astype(str), "close": 100 * np.exp(returns.cumsum() / 100)}).to_csv(path, index=False)


def fresh(repeats: int, *arguments: object) -> tuple[float, float]:
    """The median seconds and the peak MB on two threads, each time in a new folder."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(once(folder, 2, *arguments))
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs)


def commands(data: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        usual, long, many = Path(folder, "usual.csv"), Path(folder, "long.csv"), Path(folder, "many")
        many.mkdir()
        write_prices(usual, DAYS)
        write_prices(long, 10 * DAYS)
        for seed in range(10):
            write_prices(many / f"{seed}.csv", DAYS, seed)
        real = (data / "ibm.csv").resolve() if data else usual
        limits: list[tuple[str, list[object], float]] = [
            (f"the default run on {real.name}", ["run", real], 5),
            ("a forecast with the pretrained model", ["forecast", real], 0.2),
            ("configs/smoke.toml", ["run", ROOT / "configs/smoke.toml"], 20),
        ]
        for work, arguments, limit in limits:
            seconds, megabytes = fresh(5, *arguments)
            yield Row(work, "the limit", "s", seconds, limit, limit / seconds, 1, remark=f"{megabytes:.0f} MB")

        base, least = fresh(3, "run", usual)
        # An expanding window that is refitted daily makes the work grow with the square of the length.
        for work, path, growth in [("series", many, 10), ("length", long, 100)]:
            seconds, megabytes = fresh(1, "run", path)
            remark = f"{megabytes:.0f} MB against {least:.0f}"
            work, peer = f"the default run, ten times the {work}", f"{growth} times the usual"
            yield Row(work, peer, "s", seconds, growth * base, growth * base / seconds, 0.8, remark=remark)
