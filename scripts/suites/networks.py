"""LSTM training and sweeps against PyTorch."""

import itertools
import json
import multiprocessing
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .common import Row, sweep_once, timed, volgrid

Shape = dict[str, Any]
ONE_DAY = "[target]\nhorizons = 1\n[[model]]\n"


def shape_of(steps: int, inputs: int, hidden: list[int], batch: int, **others: object) -> Shape:
    usual = {"outputs": 1, "scored": 1, "bidirectional": False, "dense": [], "activation": "tanh"}
    return {"steps": steps, "inputs": inputs, "hidden": hidden, "batch": batch} | usual | others


def torch_epochs(shape: Shape, windows: int, dropout: float = 0) -> Callable[[], None]:
    """A function that trains one more epoch."""
    import torch
    from torch import nn

    torch.set_num_threads(1)
    # Otherwise gradients that fade through time turn subnormal, which would flatter volgrid.
    torch.set_flush_denormal(True)
    torch.manual_seed(1)
    layers, head, width = nn.ModuleList(), nn.Sequential(nn.Dropout(dropout)), shape["inputs"]
    for hidden in shape["hidden"]:
        layers.append(nn.LSTM(width, hidden, batch_first=True, bidirectional=shape["bidirectional"]))
        width = hidden * (1 + shape["bidirectional"])
    for units in shape["dense"]:
        head.extend([nn.Linear(width, units), nn.Tanh() if shape["activation"] == "tanh" else nn.ReLU()])
        width = units
    head.append(nn.Linear(width, shape["outputs"]))
    parameters = [*layers.parameters(), *head.parameters()]
    optimiser = torch.optim.AdamW(parameters, lr=1e-3, fused=True)
    inputs = torch.randn(windows, shape["steps"], shape["inputs"])
    targets = torch.rand(windows, shape["scored"], shape["outputs"])

    def epoch() -> None:
        for rows in torch.randperm(windows).split(shape["batch"]):
            states = inputs[rows]
            for layer in layers:
                states, (ends, _) = layer(states)
            output = head(torch.cat(list(ends), 1)[:, None] if len(ends) > 1 else states[:, -shape["scored"] :])
            optimiser.zero_grad()
            (targets[rows] * torch.exp(-output) + output).mean().backward()
            nn.utils.clip_grad_norm_(parameters, 1.0)
            optimiser.step()

    return epoch


def training(work: str, shape: Shape, windows: int, target: float) -> Row:
    result, epoch = volgrid("lstm", json.dumps(shape), windows), torch_epochs(shape, windows)
    epoch()
    ours, theirs = windows / result["seconds"], windows / statistics.median(timed(epoch)[0] for _ in range(5))
    remark = result["simd"]
    if len(shape["hidden"]) == 1:
        # Two products with every weight, and one more with the recurrent ones.
        [hidden] = shape["hidden"]
        flops = shape["steps"] * 8 * hidden * (2 * (shape["inputs"] + hidden + 1) + hidden)
        remark += f", {ours * flops / 1e9:.0f} GFLOP/s"
    finite = result["answer"][0] is not None
    return Row(work, "PyTorch", "windows/s", ours, theirs, ours / theirs, target, finite, remark)


def lstm(_: Path | None) -> Iterator[Row]:
    targets = {(120, 2, 24, 32): 3, (30, 1, 20, 64): 3, (32, 2, 64, 256): 1.5, (22, 16, 128, 64): 1}
    for sizes, target in targets.items():
        lookback, features, hidden, batch = sizes
        yield training(f"LSTM training {sizes}", shape_of(lookback, features, [hidden], batch), 4096, target)
    yield training("bidirectional 32/16 on 30 days", shape_of(30, 1, [32, 16], 64, bidirectional=True), 4096, 2)
    pooled = shape_of(378, 26, [32], 32, outputs=8, scored=252)
    yield training("pooled training, 378-day sequences", pooled, 512, 2)


def torch_trial(hidden: int, dropout: float, dense: int, activation: str, epochs: int) -> None:
    shape = shape_of(32, 2, [hidden], 256, dense=[dense] if dense else [], activation=activation)
    epoch = torch_epochs(shape, 2785, dropout)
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
