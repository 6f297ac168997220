"""Load a volgrid LSTM checkpoint into PyTorch's own layers.

    pip install torch safetensors
    python scripts/to_torch.py CHECKPOINT.safetensors

It prints the network. From Python, `load(path)` gives a module that maps windows of features, of shape
(batch, lookback, features) and before scaling, to an output for each horizon. A forecast is the corrected model's
forecast, or 1, times the exponential of the output.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from torch import Tensor, nn


class Network(nn.Module):
    def __init__(self, shape: dict[str, Any], tensors: dict[str, Tensor]) -> None:
        super().__init__()
        self.shift, self.scale = tensors["scaler.shift"], tensors["scaler.scale"]
        both_ways, inputs = shape.get("bidirectional", False), shape["inputs"]
        # One nn.LSTM for each layer, since their widths may differ.
        self.layers, self.head = nn.ModuleList(), nn.Sequential()
        for index, width in enumerate(shape["hidden"]):
            layer = nn.LSTM(inputs, width, batch_first=True, bidirectional=both_ways)
            layer.load_state_dict(
                {key: tensors["lstm." + key.replace("_l0", f"_l{index}")] for key in layer.state_dict()}
            )
            self.layers.append(layer)
            inputs = 2 * width if both_ways else width
        dense = [(f"dense.{index}", width) for index, width in enumerate(shape.get("dense", []))]
        for name, width in [*dense, ("head", shape["outputs"])]:
            linear = nn.Linear(inputs, width)
            linear.load_state_dict({key: tensors[f"{name}.{key}"] for key in ("weight", "bias")})
            self.head.append(linear)
            if name != "head":
                self.head.append(nn.ReLU() if shape["activation"] == "relu" else nn.Tanh())
            inputs = width

    def forward(self, windows: Tensor) -> Tensor:
        states = (windows - self.shift) * self.scale
        for layer in self.layers:
            states, (ends, _) = layer(states)
        return torch.as_tensor(self.head(torch.cat(list(ends), dim=1)))


def load(path: Path) -> Network:
    with safe_open(path, "pt") as file:
        shape = json.loads(file.metadata()["volgrid"])["content"].get("shape", {})
        if not shape.get("hidden"):
            raise ValueError(f"{path} is not the checkpoint of an lstm")
        return Network(shape, {name: file.get_tensor(name) for name in list(file.keys())})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkpoint", type=Path)
    print(load(parser.parse_args().checkpoint))
