"""Reading and realizing against pandas."""

import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .common import Row, command, median_time, volgrid


def pandas_realized(path: Path) -> Any:
    """What `volgrid realize` writes, but for the realized kernel and the range estimators."""
    bars = pd.read_csv(path, usecols=range(5), parse_dates=["time"], date_format="ISO8601", index_col="time")
    day, level = bars.index.floor("D"), 100 * np.log(bars["close"])
    daily = bars.groupby(day).agg({"open": "first", "high": "max", "low": "min", "close": "last"})
    daily["rv"] = (level.groupby(day).diff(5) ** 2).groupby(day).sum() / 5
    sparse = level.resample("5min").last().ffill()
    day = sparse.index.floor("D")
    r = sparse.groupby(day).diff().fillna(sparse - 100 * np.log(daily["open"]).reindex(day).to_numpy())
    terms = {"rv_plain": r**2, "rv_down": r.clip(upper=0) ** 2, "rv_up": r.clip(lower=0) ** 2, "rq": r**4}
    terms["bpv"] = np.pi / 2 * (r * r.groupby(day).shift()).abs()
    daily = daily.join(pd.DataFrame(terms).groupby(day).sum())
    daily["rq"] *= r.groupby(day).size() / 3
    return daily


def reading(data: Path | None) -> Iterator[Row]:
    if not data:
        print("The reading suite needs --data.", file=sys.stderr)
        return

    files = sorted((data / "stocks").iterdir())
    result = volgrid("load", (data / "stocks").resolve())
    theirs, frames = median_time(
        lambda: [pd.read_csv(path, parse_dates=["Date"], date_format="ISO8601") for path in files]
    )
    agrees = np.allclose(result["answer"], [100 * np.log(frame["Adj Close"]).diff().iloc[-1] for frame in frames])
    ours = result["seconds"]
    yield Row(f"load {len(files)} daily files", "pandas", "s", ours, theirs, theirs / ours, 1, agrees)

    minutes = data / "xbtusd_1min.csv.gz"
    theirs, daily = median_time(lambda: pandas_realized(minutes))
    # Only the second is held to the target: pandas cannot use another core, and volgrid does unasked.
    for threads, target in [(1, 1), (2, 3)]:
        ours, megabytes, printed = command(threads, "realize", minutes)
        own = pd.read_csv(io.BytesIO(printed))
        same = ["close", "rv", "rv_plain", "rv_down", "rv_up", "rq", "bpv"]
        agrees = np.allclose(own[same], daily[same], rtol=1e-8) and megabytes < 100
        work = f"realize {minutes.name} on {threads} of 2 threads"
        yield Row(work, "pandas", "s", ours, theirs, theirs / ours, target, agrees, f"{megabytes:.0f} MB")
