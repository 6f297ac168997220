"""Whole sweeps: how they use a second thread, how they compare with PyTorch, and their overhead."""

import itertools
import multiprocessing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .common import Measurement, SweepRun, grid_table, run_sweep, timed
from .pytorch import SAMPLE_WINDOWS, Shape, TorchTraining

# These are the grid and the sizes of the study robust-svr-lstm, with a shorter training.
LSTM_GRID: dict[str, list[Any]] = {
    "hidden": [128, 64, 32],
    "dropout": [0, 0.2, 0.5],
    "dense": [0, 40],
    "activation": ["tanh", "relu"],
}
LSTM_TRIALS = 36
LOOKBACK = 32
BATCH = 256
EPOCHS = 3


def lstm_sweep(grid: dict[str, Any], *, epochs: int, threads: int) -> SweepRun:
    experiment = f"""
        target.horizons = 1
        [[model]]
        kind = 'lstm'
        lookback = {LOOKBACK}
        batch = {BATCH}
        epochs = {epochs}
        seeds = 1
        validation = 0
    """
    return run_sweep(experiment + grid_table(grid), threads=threads)


def torch_trial(hidden: int, dropout: float, dense: int, activation: str, epochs: int) -> None:
    """Train one combination of LSTM_GRID in PyTorch."""
    shape = Shape(
        steps=LOOKBACK,
        inputs=2,
        hidden=[hidden],
        batch=BATCH,
        dense=[dense] if dense else [],
        activation=activation,
    )
    training = TorchTraining(shape, SAMPLE_WINDOWS, dropout)
    for _ in range(epochs):
        training.train_epoch()


def torch_grid_seconds() -> float:
    """Time LSTM_GRID in two processes of one thread each, which suits PyTorch best."""
    trials = list(itertools.product(*LSTM_GRID.values(), [EPOCHS]))
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        # Both processes start and warm up before the clock does.
        pool.starmap(torch_trial, [(128, 0, 0, "tanh", 1)] * 4, chunksize=1)
        return timed(lambda: pool.starmap(torch_trial, trials, chunksize=1)).seconds


def many_networks() -> Iterator[Measurement]:
    one_thread = lstm_sweep(LSTM_GRID, epochs=EPOCHS, threads=1)
    two_threads = lstm_sweep(LSTM_GRID, epochs=EPOCHS, threads=2)
    agrees = one_thread.trials.equals(two_threads.trials) and two_threads.succeeded(LSTM_TRIALS)
    yield Measurement(
        work=f"{LSTM_TRIALS} LSTM trials on two threads",
        peer="one thread",
        unit="s",
        ours=two_threads.seconds,
        theirs=one_thread.seconds,
        target=1.8,
        agrees=agrees,
    )
    yield Measurement(
        work="the same",
        peer="PyTorch",
        unit="s",
        ours=two_threads.seconds,
        theirs=torch_grid_seconds(),
        target=2,
        agrees=agrees,
    )


def one_large_network() -> Measurement:
    """Time a single trial, so that the second thread can only help by sharing its batches."""
    one_thread = lstm_sweep({"hidden": [128]}, epochs=15, threads=1)
    two_threads = lstm_sweep({"hidden": [128]}, epochs=15, threads=2)
    return Measurement(
        work="one large training on two threads",
        peer="one thread",
        unit="s",
        ours=two_threads.seconds,
        theirs=one_thread.seconds,
        target=1.5,
    )


def ewma_sweep(trials: int) -> SweepRun:
    grid = {"lambda": np.linspace(0.8, 0.99, trials).tolist()}
    experiment = "target.horizons = 1\n[[model]]\nkind = 'ewma'\n"
    return run_sweep(experiment + grid_table(grid), threads=1)


def overhead() -> Measurement:
    """Time trials that are nearly free, so that only the sweep's bookkeeping shows."""
    trials = 10_000
    small = ewma_sweep(1000)
    large = ewma_sweep(trials)
    return Measurement(
        work=f"{trials:,} EWMA trials",
        peer="the limit",
        unit="ms a trial",
        ours=1e3 * large.seconds / trials,
        theirs=2,
        target=1,
        agrees=len(large.trials) == trials,
        remark=f"{large.megabytes:.0f} MB, and {small.megabytes:.0f} MB for 1,000",
    )


def sweep(_data: Path | None) -> Iterator[Measurement]:
    yield from many_networks()
    yield one_large_network()
    yield overhead()
