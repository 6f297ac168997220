"""The model confidence set against arch's."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .common import Array, Row, median_time, volgrid


def arch_set(losses: Array, draws: int = 1000) -> Any:
    from arch.bootstrap import MCS

    found = MCS(losses.T, size=0.1, reps=draws, method="R", bootstrap="circular", seed=1)
    found.compute()
    return found.pvalues.sort_index()["Pvalue"].to_numpy()


def confidence(_: Path | None) -> Iterator[Row]:
    for models, days in [(8, 1800), (30, 7000)]:
        losses = np.random.default_rng(1).exponential(size=(models, days)) + np.linspace(0, 0.1, models)[:, None]
        with tempfile.NamedTemporaryFile() as file:
            losses.astype("<f8").tofile(file.name)
            result = volgrid("set", file.name, days)
        seconds = median_time(functools.partial(arch_set, losses))[0]
        # With 1,000 draws arch's own p-values stray by up to 0.07 from these.
        expected = arch_set(losses, 20_000)
        ours, gap = result["seconds"], float(np.max(np.abs(np.array(result["answer"]) - expected)))
        work, remark = f"confidence set of {models} models on {days} days", f"p-values within {gap:.3f}"
        yield Row(work, "arch", "ms", 1e3 * ours, 1e3 * seconds, seconds / ours, 5, gap < 0.07, remark)
