"""Timing volgrid and its peers."""

import functools
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
Array = NDArray[np.float64]


@dataclass
class Row:
    work: str
    peer: str
    unit: str
    ours: float
    theirs: float
    ratio: float
    target: float
    agrees: bool = True
    remark: str = ""
    meets_other_targets: bool = True


@functools.cache
def built() -> dict[str, str]:
    """The paths of the binary, `volgrid`, and of `speed`, which times its parts."""
    line = "cargo build --quiet --release --features unstable-bench --bin volgrid --bench speed --message-format json"
    done = subprocess.run(line.split(), cwd=ROOT, check=True, stdout=subprocess.PIPE)
    messages = map(json.loads, done.stdout.splitlines())
    return {own["target"]["name"]: own["executable"] for own in messages if own.get("executable")}


def volgrid(*arguments: object, threads: int = 1) -> Any:
    line, environment = [built()["speed"], *map(str, arguments)], os.environ | {"RAYON_NUM_THREADS": str(threads)}
    done = subprocess.run(line, env=environment, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def median_time(work: Callable[[], Any]) -> tuple[float, Any]:
    runs = [timed(work) for _ in range(3)]
    return statistics.median(run[0] for run in runs), runs[0][1]


def command(threads: int, *arguments: object) -> tuple[float, float, bytes]:
    """The median seconds of five runs of the binary, its peak memory in MB, and what it printed."""
    # GNU time forks from a small process; a child of this one would inherit its peak.
    line = ["/usr/bin/time", "-f", "%M", built()["volgrid"], *arguments, "--threads", threads, "--quiet"]
    runs = [timed(lambda: subprocess.run(list(map(str, line)), check=True, capture_output=True)) for _ in range(5)]
    done = runs[0][1]
    return statistics.median(run[0] for run in runs), int(done.stderr.split()[-1]) / 1024, done.stdout


def once(folder: str, threads: int, *arguments: object) -> tuple[float, float]:
    """The seconds and peak MB of one run of the binary in a folder, on the CPU."""
    line = ["/usr/bin/time", "-f", "%M", built()["volgrid"], *arguments, "--threads", threads, "--quiet"]
    line += ["--device", "cpu"]
    seconds, done = timed(lambda: subprocess.run(list(map(str, line)), cwd=folder, check=True, capture_output=True))
    return seconds, int(done.stderr.split()[-1]) / 1024


def sweep_once(experiment: str, threads: int) -> tuple[float, float, Any]:
    """The seconds and peak MB of a sweep in a new folder, and its trials."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(experiment)
        return *once(folder, threads, "sweep", "grid.toml"), pd.read_csv(Path(folder, "runs/grid/trials.csv"))
