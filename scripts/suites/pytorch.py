"""The peer of volgrid's networks: the same layers, loss and optimiser in PyTorch."""

from dataclasses import dataclass, field
from typing import Any

# A trial on the built-in sample trains on this many windows.
SAMPLE_WINDOWS = 2785
KERNEL_DAYS = 3


@dataclass(kw_only=True)
class Shape:
    """The sizes of a network. The fields are those of the JSON that benches/speed.rs reads."""

    # A window has this many days, each with `inputs` features.
    steps: int
    inputs: int
    # These are the units of each LSTM layer.
    hidden: list[int]
    batch: int
    outputs: int = 1
    # The loss is taken on this many of a window's last days.
    scored: int = 1
    bidirectional: bool = False
    # These are the units of each dense layer before the head.
    dense: list[int] = field(default_factory=list)
    activation: str = "tanh"

    @property
    def directions(self) -> int:
        return 2 if self.bidirectional else 1


class TorchTraining:
    """A network in training on random windows, on one thread."""

    def __init__(self, shape: Shape, windows: int, dropout: float = 0, filters: int = 0) -> None:
        """Build the network. With `filters`, a convolution comes before the LSTM layers."""
        import torch
        from torch import nn

        torch.set_num_threads(1)
        # Otherwise gradients that fade through time turn subnormal, which would flatter volgrid.
        torch.set_flush_denormal(True)
        torch.manual_seed(1)
        self.shape = shape
        width = shape.inputs

        self.convolution = nn.Sequential()
        if filters:
            # The padding is all at the start, so that a day sees only those before it.
            self.convolution.append(nn.ConstantPad1d((KERNEL_DAYS - 1, 0), 0))
            self.convolution.append(nn.Conv1d(width, filters, KERNEL_DAYS))
            self.convolution.append(nn.ReLU())
            width = filters

        self.layers = nn.ModuleList()
        for units in shape.hidden:
            layer = nn.LSTM(width, units, batch_first=True, bidirectional=shape.bidirectional)
            self.layers.append(layer)
            width = units * shape.directions

        self.head = nn.Sequential(nn.Dropout(dropout))
        for units in shape.dense:
            self.head.append(nn.Linear(width, units))
            self.head.append(nn.Tanh() if shape.activation == "tanh" else nn.ReLU())
            width = units
        self.head.append(nn.Linear(width, shape.outputs))

        self.weights = list(nn.ModuleList([self.convolution, self.layers, self.head]).parameters())
        self.optimiser = torch.optim.AdamW(self.weights, lr=1e-3, fused=True)
        self.windows = torch.randn(windows, shape.steps, shape.inputs)
        self.targets = torch.rand(windows, shape.scored, shape.outputs)

    def log_forecasts(self, windows: Any) -> Any:
        """Return the network's outputs, of shape (batch, scored, outputs)."""
        import torch

        # A convolution wants the days on the last axis.
        states = self.convolution(windows.mT).mT
        for layer in self.layers:
            states, (final_states, _cells) = layer(states)
        if self.shape.bidirectional:
            return self.head(torch.cat(list(final_states), 1)[:, None])
        return self.head(states[:, -self.shape.scored :])

    def train_epoch(self) -> None:
        import torch

        for rows in torch.randperm(len(self.windows)).split(self.shape.batch):
            outputs = self.log_forecasts(self.windows[rows])
            qlike = (self.targets[rows] * torch.exp(-outputs) + outputs).mean()
            self.optimiser.zero_grad()
            qlike.backward()
            torch.nn.utils.clip_grad_norm_(self.weights, 1.0)
            self.optimiser.step()
