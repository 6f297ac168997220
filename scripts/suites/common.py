"""What the suites share: the row that they report, and ways to time volgrid and its peers."""

import functools
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
BUILD_COMMAND = (
    "cargo build --quiet --release --features unstable-bench --bin volgrid --bench speed "
    "--message-format json"
)
Array = NDArray[np.float64]


@dataclass(kw_only=True)
class Measurement:
    """One row of the benchmark's table."""

    work: str
    peer: str
    unit: str
    # These are volgrid's figure and the peer's, in that unit.
    ours: float
    theirs: float
    # This is the least speed-up that passes.
    target: float
    # A figure is a time, unless this says that it is an amount of work a second.
    is_rate: bool = False
    # This tells whether both gave the same answer.
    agrees: bool = True
    meets_other_targets: bool = True
    remark: str = ""

    @property
    def speedup(self) -> float:
        """How many times as fast as the peer volgrid is."""
        return self.ours / self.theirs if self.is_rate else self.theirs / self.ours


@dataclass
class Timing:
    """How long some work took, and what it returned."""

    seconds: float
    answer: Any


def timed(work: Callable[[], Any]) -> Timing:
    start = time.perf_counter()
    answer = work()
    return Timing(time.perf_counter() - start, answer)


def median_timing(work: Callable[[], Any], repeats: int = 3) -> Timing:
    """Return the median time of several calls, with the answer of the first."""
    timings = [timed(work) for _ in range(repeats)]
    return Timing(statistics.median(timing.seconds for timing in timings), timings[0].answer)


@functools.cache
def executables() -> dict[str, str]:
    """Build the binary, `volgrid`, and `speed`, which times its parts. Return their paths."""
    build = subprocess.run(BUILD_COMMAND.split(), cwd=ROOT, check=True, stdout=subprocess.PIPE)
    paths = {}
    for line in build.stdout.splitlines():
        message = json.loads(line)
        if message.get("executable"):
            paths[message["target"]["name"]] = message["executable"]
    return paths


def run_speed(*arguments: object, threads: int = 1) -> Any:
    """Run benches/speed.rs, and return its JSON, which has `seconds`, `answer` and `simd`."""
    command = [executables()["speed"], *map(str, arguments)]
    environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
    process = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
    return json.loads(process.stdout)


@contextmanager
def numbers_file(values: Array) -> Iterator[str]:
    """Give the path of a temporary file with the values, row by row, as `speed` reads them."""
    with tempfile.NamedTemporaryFile() as file:
        np.ascontiguousarray(values, "<f8").tofile(file.name)
        yield file.name


@dataclass
class CommandRun:
    """One run of the binary, with its peak memory."""

    seconds: float
    megabytes: float
    stdout: bytes


def run_volgrid(*arguments: object, threads: int, folder: str | None = None) -> CommandRun:
    """Run the binary once, in `folder` or else in the current one."""
    # GNU time forks from a small process. A child of this one would inherit its peak memory.
    command = ["/usr/bin/time", "-f", "%M", executables()["volgrid"], *map(str, arguments)]
    command += ["--threads", str(threads), "--quiet"]
    timing = timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    kilobytes = int(timing.answer.stderr.split()[-1])
    return CommandRun(timing.seconds, kilobytes / 1024, timing.answer.stdout)


@dataclass
class SweepRun:
    """One sweep, with its peak memory and the frame of its `trials.csv`."""

    seconds: float
    megabytes: float
    trials: Any

    def succeeded(self, count: int) -> bool:
        """Tell whether it has this many trials, and all of them ended well."""
        return list(self.trials["status"]) == ["ok"] * count


def run_sweep(experiment: str, *, threads: int) -> SweepRun:
    """Sweep an experiment on the CPU, in a new folder, so that no trial is reused."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(experiment)
        run = run_volgrid("sweep", "grid.toml", "--device", "cpu", threads=threads, folder=folder)
        trials = pd.read_csv(Path(folder, "runs/grid/trials.csv"))
    return SweepRun(run.seconds, run.megabytes, trials)


def grid_table(grid: dict[str, Any]) -> str:
    """Return the `[model.grid]` table with these lists of numbers or words."""
    lines = ["[model.grid]"]
    for key, values in grid.items():
        lines.append(f"{key} = {values}")
    return "\n".join(lines)
