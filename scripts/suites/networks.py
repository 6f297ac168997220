"""LSTM training and sweeps against PyTorch."""

import itertools
import json
import multiprocessing
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .common import Row, median_time, sweep_once, timed, volgrid

Shape = dict[str, Any]
PEAK_SHARE = 0.6
# What a trial on the built-in sample trains on.
SAMPLE_WINDOWS = 2785
ONE_DAY = "[target]\nhorizons = 1\n[[model]]\n"


def shape_of(steps: int, inputs: int, hidden: list[int], batch: int, **others: object) -> Shape:
    usual = {"outputs": 1, "scored": 1, "bidirectional": False, "dense": [], "activation": "tanh"}
    return {"steps": steps, "inputs": inputs, "hidden": hidden, "batch": batch} | usual | others


def torch_epochs(shape: Shape, windows: int, dropout: float = 0, filters: int = 0) -> Callable[[], None]:
    """A function that trains one more epoch. With `filters`, a convolution over three days comes first."""
    import torch
    from torch import nn

    torch.set_num_threads(1)
    # Otherwise gradients that fade through time turn subnormal, which would flatter volgrid.
    torch.set_flush_denormal(True)
    torch.manual_seed(1)
    layers, head, width = nn.ModuleList(), nn.Sequential(nn.Dropout(dropout)), shape["inputs"]
    first = nn.Sequential()
    if filters:
        first, width = nn.Sequential(nn.ConstantPad1d((2, 0), 0), nn.Conv1d(width, filters, 3), nn.ReLU()), filters
    for hidden in shape["hidden"]:
        layers.append(nn.LSTM(width, hidden, batch_first=True, bidirectional=shape["bidirectional"]))
        width = hidden * (1 + shape["bidirectional"])
    for units in shape["dense"]:
        head.extend([nn.Linear(width, units), nn.Tanh() if shape["activation"] == "tanh" else nn.ReLU()])
        width = units
    head.append(nn.Linear(width, shape["outputs"]))
    parameters = [*first.parameters(), *layers.parameters(), *head.parameters()]
    optimiser = torch.optim.AdamW(parameters, lr=1e-3, fused=True)
    inputs = torch.randn(windows, shape["steps"], shape["inputs"])
    targets = torch.rand(windows, shape["scored"], shape["outputs"])

    def epoch() -> None:
        for rows in torch.randperm(windows).split(shape["batch"]):
            states = first(inputs[rows].mT).mT
            for layer in layers:
                states, (ends, _) = layer(states)
            output = head(torch.cat(list(ends), 1)[:, None] if len(ends) > 1 else states[:, -shape["scored"] :])
            optimiser.zero_grad()
            (targets[rows] * torch.exp(-output) + output).mean().backward()
            nn.utils.clip_grad_norm_(parameters, 1.0)
            optimiser.step()

    return epoch


def operations(shape: Shape) -> int:
    """Of training on one window: the products with each weight forward, for its gradient, and back to its input."""
    total, width = 0, shape["inputs"]
    for layer, hidden in enumerate(shape["hidden"]):
        # The data needs no gradient.
        weights = 2 * (width + hidden + 1) + hidden + (width if layer else 0)
        total += (1 + shape["bidirectional"]) * shape["steps"] * 8 * hidden * weights
        width = hidden * (1 + shape["bidirectional"])
    for units in [*shape["dense"], shape["outputs"]]:
        total += 6 * shape["scored"] * width * units
        width = units
    return total


def share_of_peak(speed: float) -> tuple[float, str]:
    """Of operations a second, against a loop of nothing but multiply-adds; and the same in words."""
    peak = volgrid("peak")
    share = speed * peak["seconds"] / peak["answer"][0]
    return share, f"{peak['simd']}, {speed / 1e9:.0f} GFLOP/s, {share:.0%} of the peak"


def training(work: str, shape: Shape, windows: int, target: float) -> Row:
    result, epoch = volgrid("lstm", json.dumps(shape), windows), torch_epochs(shape, windows)
    epoch()
    ours, theirs = windows / result["seconds"], windows / statistics.median(timed(epoch)[0] for _ in range(5))
    share, remark = share_of_peak(ours * operations(shape))
    finite = result["answer"][0] is not None
    return Row(work, "PyTorch", "windows/s", ours, theirs, ours / theirs, target, finite, remark, share >= PEAK_SHARE)


def lstm(_: Path | None) -> Iterator[Row]:
    """Each study's networks, or the corners of its grid."""
    shapes = [
        ("robust-svr-lstm", shape_of(32, 2, [32], 256), 1.3),
        ("robust-svr-lstm", shape_of(32, 2, [64], 256, dense=[40]), 1.5),
        ("robust-svr-lstm", shape_of(32, 2, [128], 256), 1.3),
        ("sp500-century", shape_of(14, 1, [20], 64), 1.3),
        ("sp500-century", shape_of(30, 1, [20], 64), 3),
        ("sp500-century, bidirectional", shape_of(30, 1, [32, 16], 64, bidirectional=True), 2),
        ("score-driven-hybrids", shape_of(22, 6, [16], 64, outputs=3), 1.3),
        ("lstm-garch-blend", shape_of(120, 2, [24], 32), 3),
        ("lstm-garch-blend", shape_of(20, 2, [24], 8), 1.3),
        ("lstm-garch-blend", shape_of(120, 2, [60, 60, 60], 16), 1.3),
        ("msft-qlike", shape_of(22, 16, [128], 64, dense=[128], outputs=3), 1.3),
        ("pooled training", shape_of(378, 26, [32], 32, outputs=8, scored=252), 2),
    ]
    for study, shape, target in shapes:
        sizes = ", ".join(str(shape[key]) for key in ("steps", "inputs", "hidden", "batch"))
        yield training(f"{study}: {sizes}", shape, 512 if operations(shape) > 1e7 else 4096, target)
    yield convolution()


def convolution() -> Row:
    """It runs on candle, so it is timed through the command: as the difference that further epochs make."""
    model = (
        f"{ONE_DAY}kind = 'conv-lstm'\nfeatures = 'return'\nlookback = 30\nhidden = [32, 16]\nbidirectional = true\n"
    )
    few, many = (sweep_once(f"{model}seeds = 1\nvalidation = 0\ngrid.epochs = [{count}]", 1)[0] for count in (1, 11))
    shape = shape_of(30, 1, [32, 16], 64, bidirectional=True)
    epoch = torch_epochs(shape, SAMPLE_WINDOWS, filters=16)
    ours, theirs = 10 * SAMPLE_WINDOWS / (many - few), SAMPLE_WINDOWS / median_time(epoch)[0]
    share, remark = share_of_peak(ours * operations(shape | {"inputs": 16}))
    work = "sp500-century, the same after 16 filters"
    return Row(work, "PyTorch", "windows/s", ours, theirs, ours / theirs, 1.3, True, remark, share >= PEAK_SHARE)


def torch_trial(hidden: int, dropout: float, dense: int, activation: str, epochs: int) -> None:
    shape = shape_of(32, 2, [hidden], 256, dense=[dense] if dense else [], activation=activation)
    epoch = torch_epochs(shape, SAMPLE_WINDOWS, dropout)
    for _ in range(epochs):
        epoch()


def sweep(_: Path | None) -> Iterator[Row]:
    # The grid of robust-svr-lstm.
    widths, epochs = [128, 64, 32], 3
    grid = f"{ONE_DAY}kind = 'lstm'\nlookback = 32\nbatch = 256\nepochs = {epochs}\nseeds = 1\nvalidation = 0\n"
    grid += f"[model.grid]\nhidden = {widths}\ndropout = [0, 0.2, 0.5]\ndense = [0, 40]\nactivation = ['tanh', 'relu']"
    (one, _memory, alone), (two, _memory, together) = sweep_once(grid, 1), sweep_once(grid, 2)
    agrees = alone.equals(together) and list(together["status"]) == ["ok"] * 36
    yield Row("36 LSTM trials on two threads", "one thread", "s", two, one, one / two, 1.8, agrees)
    # Two processes of one thread each suit PyTorch best. They start before the clock does.
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.starmap(torch_trial, [(128, 0, 0, "tanh", 1)] * 4, chunksize=1)
        trials = list(itertools.product(widths, [0, 0.2, 0.5], [0, 40], ["tanh", "relu"], [epochs]))
        theirs = timed(lambda: pool.starmap(torch_trial, trials, chunksize=1))[0]
    yield Row("the same", "PyTorch", "s", two, theirs, theirs / two, 2, agrees)

    def networks(threads: int) -> float:
        return sweep_once(grid.split("hidden")[0].replace("= 3\n", "= 15\n") + "hidden = [128]", threads)[0]

    one, two = networks(1), networks(2)
    yield Row("one large training on two threads", "one thread", "s", two, one, one / two, 1.5)

    def trivial(count: int) -> tuple[float, float, Any]:
        return sweep_once(f"{ONE_DAY}kind = 'ewma'\n[model.grid]\nlambda = {np.linspace(0.8, 0.99, count).tolist()}", 1)

    few, (seconds, megabytes, rows) = trivial(1000)[1], trivial(10_000)
    remark = f"{megabytes:.0f} MB, and {few:.0f} MB for 1,000"
    each = 1e3 * seconds / 10_000
    yield Row("10,000 EWMA trials", "the limit", "ms a trial", each, 2, 2 / each, 1, len(rows) == 10_000, remark)
