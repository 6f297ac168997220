"""The model confidence set, against that of arch."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .common import Array, Measurement, median_timing, numbers_file, run_speed

# arch is timed with its default of bootstrap draws, and the answer is checked with far more.
TIMED_DRAWS = 1000
REFERENCE_DRAWS = 20_000
# With 1,000 draws, arch's p-values stray by up to this much from its reference ones.
P_VALUE_TOLERANCE = 0.07


def arch_p_values(losses: Array, draws: int) -> Any:
    """Return each model's p-value, for losses with a row for each model."""
    from arch.bootstrap import MCS

    confidence_set = MCS(losses.T, size=0.1, reps=draws, method="R", bootstrap="circular", seed=1)
    confidence_set.compute()
    return confidence_set.pvalues.sort_index()["Pvalue"].to_numpy()


def confidence(_data: Path | None) -> Iterator[Measurement]:
    for models, days in [(8, 1800), (30, 7000)]:
        # Each model is a little worse than the one before.
        handicaps = np.linspace(0, 0.1, models)[:, None]
        losses = np.random.default_rng(1).exponential(size=(models, days)) + handicaps
        with numbers_file(losses) as path:
            result = run_speed("set", path, days)
        peer = median_timing(functools.partial(arch_p_values, losses, TIMED_DRAWS))

        expected = arch_p_values(losses, REFERENCE_DRAWS)
        largest_gap = float(np.max(np.abs(np.array(result["answer"]) - expected)))
        yield Measurement(
            work=f"confidence set of {models} models on {days} days",
            peer="arch",
            unit="ms",
            ours=1e3 * result["seconds"],
            theirs=1e3 * peer.seconds,
            target=5,
            agrees=largest_gap < P_VALUE_TOLERANCE,
            remark=f"p-values within {largest_gap:.3f}",
        )
