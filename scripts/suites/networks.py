"""The training of one LSTM, against PyTorch and against the processor's peak."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from .common import Measurement, median_timing, run_speed, run_sweep
from .pytorch import SAMPLE_WINDOWS, Shape, TorchTraining

# Training must reach this share of the speed of a loop of nothing but multiply-adds.
MIN_SHARE_OF_PEAK = 0.6
GATES = 4
# A window that takes more operations than this is timed in shorter epochs.
LARGE_WINDOW_OPERATIONS = 1e7

BIDIRECTIONAL = Shape(steps=30, inputs=1, hidden=[32, 16], batch=64, bidirectional=True)
# These are each study's networks, or the corners of its grid, with the speed-up that each needs.
CASES = [
    ("robust-svr-lstm", Shape(steps=32, inputs=2, hidden=[32], batch=256), 1.3),
    ("robust-svr-lstm", Shape(steps=32, inputs=2, hidden=[64], batch=256, dense=[40]), 1.5),
    ("robust-svr-lstm", Shape(steps=32, inputs=2, hidden=[128], batch=256), 1.3),
    ("sp500-century", Shape(steps=14, inputs=1, hidden=[20], batch=64), 1.3),
    ("sp500-century", Shape(steps=30, inputs=1, hidden=[20], batch=64), 3),
    ("sp500-century, bidirectional", BIDIRECTIONAL, 2),
    ("score-driven-hybrids", Shape(steps=22, inputs=6, hidden=[16], batch=64, outputs=3), 1.3),
    ("lstm-garch-blend", Shape(steps=120, inputs=2, hidden=[24], batch=32), 3),
    ("lstm-garch-blend", Shape(steps=20, inputs=2, hidden=[24], batch=8), 1.3),
    ("lstm-garch-blend", Shape(steps=120, inputs=2, hidden=[60, 60, 60], batch=16), 1.3),
    ("msft-qlike", Shape(steps=22, inputs=16, hidden=[128], batch=64, dense=[128], outputs=3), 1.3),
    (
        "pooled training",
        Shape(steps=378, inputs=26, hidden=[32], batch=32, outputs=8, scored=252),
        2,
    ),
]

# This is BIDIRECTIONAL after the default convolution. A grid is added at its end.
CONVOLUTION_FILTERS = 16
CONVOLUTION_EXPERIMENT = """
    target.horizons = 1
    [[model]]
    kind = 'conv-lstm'
    features = 'return'
    lookback = 30
    hidden = [32, 16]
    bidirectional = true
    seeds = 1
    validation = 0
"""


def operations_per_window(shape: Shape) -> int:
    """Count the floating-point operations of training on one window.

    Each weight takes part in up to three multiply-adds, of two operations each: one forward, one
    for its gradient, and one back to its input.
    """
    total = 0
    width = shape.inputs
    for layer, units in enumerate(shape.hidden):
        weights_per_gate = width + units + 1
        # Nothing flows back to a bias, nor to the data that the first layer reads.
        backward = units if layer == 0 else units + width
        multiply_adds = GATES * units * (2 * weights_per_gate + backward)
        total += 2 * multiply_adds * shape.steps * shape.directions
        width = units * shape.directions
    for units in [*shape.dense, shape.outputs]:
        total += 2 * 3 * width * units * shape.scored
        width = units
    return total


def against_pytorch(
    work: str, shape: Shape, ours: float, theirs: float, *, target: float
) -> Measurement:
    """Compare two speeds in windows a second, and hold volgrid's against the processor's peak."""
    operations_per_second = ours * operations_per_window(shape)
    peak = run_speed("peak")
    [peak_operations] = peak["answer"]
    share = operations_per_second * peak["seconds"] / peak_operations
    gigaflops = operations_per_second / 1e9
    return Measurement(
        work=work,
        peer="PyTorch",
        unit="windows/s",
        ours=ours,
        theirs=theirs,
        is_rate=True,
        target=target,
        meets_other_targets=share >= MIN_SHARE_OF_PEAK,
        remark=f"{peak['simd']}, {gigaflops:.0f} GFLOP/s, {share:.0%} of the peak",
    )


def fused_training(study: str, shape: Shape, target: float) -> Measurement:
    """Time epochs of the fused LSTM."""
    windows = 512 if operations_per_window(shape) > LARGE_WINDOW_OPERATIONS else 4096
    result = run_speed("lstm", json.dumps(asdict(shape)), windows)
    peer = TorchTraining(shape, windows)
    # The first epoch only warms up.
    peer.train_epoch()
    peer_seconds = median_timing(peer.train_epoch, repeats=5).seconds

    work = f"{study}: {shape.steps}, {shape.inputs}, {shape.hidden}, {shape.batch}"
    ours = windows / result["seconds"]
    measurement = against_pytorch(work, shape, ours, windows / peer_seconds, target=target)
    # JSON has null for a loss that is not finite.
    [loss] = result["answer"]
    measurement.agrees = loss is not None
    return measurement


def convolution_seconds(epochs: int) -> float:
    return run_sweep(f"{CONVOLUTION_EXPERIMENT}grid.epochs = [{epochs}]", threads=1).seconds


def convolution_training() -> Measurement:
    """Time `conv-lstm`. It runs on candle, so it is timed by what further epochs add to a sweep."""
    further_epochs = 10
    short_sweep = convolution_seconds(1)
    long_sweep = convolution_seconds(1 + further_epochs)
    ours = further_epochs * SAMPLE_WINDOWS / (long_sweep - short_sweep)

    peer = TorchTraining(BIDIRECTIONAL, SAMPLE_WINDOWS, filters=CONVOLUTION_FILTERS)
    theirs = SAMPLE_WINDOWS / median_timing(peer.train_epoch).seconds
    work = f"sp500-century, the same after {CONVOLUTION_FILTERS} filters"
    lstm_layers = replace(BIDIRECTIONAL, inputs=CONVOLUTION_FILTERS)
    return against_pytorch(work, lstm_layers, ours, theirs, target=1.3)


def lstm(_data: Path | None) -> Iterator[Measurement]:
    for study, shape, target in CASES:
        yield fused_training(study, shape, target)
    yield convolution_training()
