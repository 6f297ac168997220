"""Tests of scripts/to_torch.py. They are skipped where PyTorch is not installed."""

import csv
import gzip
from pathlib import Path

import pytest

torch = pytest.importorskip("torch", reason="needs PyTorch and safetensors")
to_torch = pytest.importorskip("to_torch")

SAMPLE = Path(__file__).resolve().parent.parent / "assets/sp500.csv.gz"
LOOKBACK = 9
HORIZONS = 3
MODEL = f"""
    [[model]]
    kind = 'lstm'
    features = ['return', 'absolute-return']
    lookback = {LOOKBACK}
    epochs = 3
    patience = 0
    seeds = 1
    refit = 0
"""
ONE_LAYER = "hidden = 6"
EVERY_SORT_OF_LAYER = """
    hidden = [6, 4]
    bidirectional = true
    dense = 5
    activation = 'relu'
"""


def sample_windows():
    """Return the model's features on the sample, of shape (origins, lookback, features)."""
    with gzip.open(SAMPLE, "rt") as file:
        closes = [float(row["Adj Close"]) for row in csv.DictReader(file)]
    returns = (100 * torch.tensor(closes, dtype=torch.float64).log().diff()).float()
    features = torch.stack([returns, returns.abs()], dim=1)
    return features.unfold(0, LOOKBACK, 1).transpose(1, 2)


def written_forecasts(run_folder):
    """Return the forecasts of a run's one model, of shape (origins, horizons)."""
    with (run_folder / "forecasts.csv").open() as file:
        forecasts = [float(row["forecast"]) for row in csv.DictReader(file)]
    return torch.tensor(forecasts).reshape(HORIZONS, -1).T


@pytest.mark.parametrize("layers", [ONE_LAYER, EVERY_SORT_OF_LAYER])
def test_pytorch_gives_volgrids_forecasts(volgrid, tmp_path, layers):
    (tmp_path / "x.toml").write_text(MODEL + layers)
    volgrid(tmp_path, "run", "x.toml")
    expected = written_forecasts(tmp_path / "runs/x")
    # An untrained network forecasts a constant, which would match whatever the LSTM layers did.
    assert expected.std(dim=0).min() > 0.1

    [checkpoint] = (tmp_path / "runs/x/checkpoints/sp500/lstm").glob("*seed0*")
    test_windows = sample_windows()[-len(expected) :]
    found = to_torch.load(checkpoint)(test_windows).exp()
    torch.testing.assert_close(found, expected, rtol=1e-4, atol=0)
