"""Load a volgrid LSTM checkpoint into PyTorch's layers.

    pip install torch safetensors
    python scripts/to_torch.py CHECKPOINT.safetensors

It prints the network. From Python, `load(path)` gives a module that maps windows of features, of
shape (batch, lookback, features) and before scaling, to an output for each horizon. A forecast is
the corrected model's forecast, or 1, times the exponential of the output.

A network may have learned its target as a multiple of a unit, which is in `fits.safetensors` beside
the checkpoint. That unit is put into the module's last layer, so keep the two files together.
"""

import argparse
import json
import math
import warnings
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from torch import Tensor, nn


def load_lstm(
    tensors: dict[str, Tensor], index: int, inputs: int, units: int, *, bidirectional: bool
) -> nn.LSTM:
    """Return the LSTM layer of this index as a separate module, to which it is layer 0."""
    layer = nn.LSTM(inputs, units, batch_first=True, bidirectional=bidirectional)
    weights = {}
    for name in layer.state_dict():
        weights[name] = tensors["lstm." + name.replace("_l0", f"_l{index}")]
    layer.load_state_dict(weights)
    return layer


def load_linear(tensors: dict[str, Tensor], name: str, inputs: int, outputs: int) -> nn.Linear:
    """Return the linear layer whose tensors start with `name`."""
    layer = nn.Linear(inputs, outputs)
    layer.load_state_dict({"weight": tensors[f"{name}.weight"], "bias": tensors[f"{name}.bias"]})
    return layer


class Network(nn.Module):
    """A scaler, LSTM layers, any dense layers and a linear head, with a checkpoint's weights."""

    def __init__(self, shape: dict[str, Any], tensors: dict[str, Tensor]) -> None:
        super().__init__()
        self.shift = tensors["scaler.shift"]
        self.scale = tensors["scaler.scale"]
        bidirectional = shape.get("bidirectional", False)
        inputs = shape["inputs"]

        # There is one nn.LSTM for each layer, since their widths may differ.
        self.layers = nn.ModuleList()
        for index, units in enumerate(shape["hidden"]):
            layer = load_lstm(tensors, index, inputs, units, bidirectional=bidirectional)
            self.layers.append(layer)
            inputs = 2 * units if bidirectional else units

        self.head = nn.Sequential()
        for index, units in enumerate(shape.get("dense", [])):
            self.head.append(load_linear(tensors, f"dense.{index}", inputs, units))
            self.head.append(nn.ReLU() if shape["activation"] == "relu" else nn.Tanh())
            inputs = units
        self.head.append(load_linear(tensors, "head", inputs, shape["outputs"]))

    def forward(self, windows: Tensor) -> Tensor:
        states = (windows - self.shift) * self.scale
        for layer in self.layers:
            states, (final_states, _cells) = layer(states)
        # The head reads the state that each direction of the last layer ends on.
        summary = torch.cat(list(final_states), dim=1)
        return torch.as_tensor(self.head(summary))


def fit_parameters(checkpoint: Path) -> dict[str, float]:
    """Return the parameters of the fit that the checkpoint belongs to, by name."""
    table = checkpoint.with_name("fits.safetensors")
    if table.exists():
        with safe_open(table, "pt") as file:
            content = json.loads(file.metadata()["volgrid"])["content"]
            for key, tensor in [("fits", "values"), ("early_fits", "early_values")]:
                for row, (_window_start, _origin, files) in enumerate(content.get(key, [])):
                    if checkpoint.name in files:
                        values = file.get_tensor(tensor)[row].tolist()
                        return dict(zip(content["names"], values, strict=True))
    message = f"no fits.safetensors beside {checkpoint} names it, so its unit is taken to be 1"
    warnings.warn(message, stacklevel=3)
    return {}


def apply_unit(tensors: dict[str, Tensor], parameters: dict[str, float]) -> None:
    """Change the head, so that the output is no longer relative to the fit's unit."""
    unit = parameters.get("unit", 1.0)
    # Only a fit with a linear output has a floor.
    if "floor" in parameters:
        tensors["head.weight"] = tensors["head.weight"] * unit
        tensors["head.bias"] = tensors["head.bias"] * unit
    else:
        tensors["head.bias"] = tensors["head.bias"] + math.log(unit)


def load(path: Path) -> Network:
    """Read the checkpoint of a model of the kind `lstm`."""
    with safe_open(path, "pt") as file:
        content = json.loads(file.metadata()["volgrid"])["content"]
        shape = content.get("shape", {})
        if not shape.get("hidden"):
            raise ValueError(f"{path} is not the checkpoint of an lstm")
        names = file.keys()
        tensors = {name: file.get_tensor(name) for name in names}
    apply_unit(tensors, fit_parameters(Path(path)))
    return Network(shape, tensors)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checkpoint", type=Path)
    print(load(parser.parse_args().checkpoint))


if __name__ == "__main__":
    main()
