import csv
import gzip
from pathlib import Path

import pytest

torch = pytest.importorskip("torch", reason="needs PyTorch and safetensors")
load = pytest.importorskip("to_torch").load

ROOT = Path(__file__).resolve().parent.parent


@pytest.mark.parametrize(
    "layers", ["hidden = 6", "hidden = [6, 4]\nbidirectional = true\ndense = 5\nactivation = 'relu'"]
)
def test_pytorch_gives_volgrids_forecasts(volgrid, tmp_path, layers):
    keys = "features = ['return', 'absolute-return']\nlookback = 9\nepochs = 3\npatience = 0\nseeds = 1\nrefit = 0"
    (tmp_path / "x.toml").write_text(f"[[model]]\nkind = 'lstm'\n{keys}\n{layers}")
    volgrid(tmp_path, "run", "x.toml")

    with gzip.open(ROOT / "assets/sp500.csv.gz", "rt") as file:
        prices = torch.tensor([float(row["Adj Close"]) for row in csv.DictReader(file)], dtype=torch.float64)
    returns = (100 * prices.log().diff()).float()
    windows = torch.stack([returns, returns.abs()], dim=1).unfold(0, 9, 1).transpose(1, 2)
    [checkpoint] = (tmp_path / "runs/x/checkpoints/sp500/lstm").glob("*seed0*")
    with (tmp_path / "runs/x/forecasts.csv").open() as file:
        written = torch.tensor([float(row["forecast"]) for row in csv.DictReader(file)]).reshape(3, -1).T
    assert written.std(dim=0).min() > 0.1
    torch.testing.assert_close(load(checkpoint)(windows[-len(written) :]).exp(), written, rtol=1e-4, atol=0)
