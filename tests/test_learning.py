"""What models aim at and what grids judge them by, worked out again with pandas and statsmodels."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from pytest import approx

ASSETS = Path(__file__).resolve().parent.parent / "assets"
DESIGN = f"""
[data]
from = 2014-01-03
implied = '{ASSETS / "vix.csv.gz"}'
[backtest]
test_start = 2018-01-02
refit = 0
[target]
horizons = 1
"""
IMPLIED = "[[model]]\nkind = 'implied'\nrescale = false\n"


def read(name, column):
    return pd.read_csv(ASSETS / name, parse_dates=["Date"], index_col="Date", na_values=".")[column]


RETURNS = (100 * np.log(read("sp500.csv.gz", "Adj Close")).diff())["2014-01-03":]
VIX = read("vix.csv.gz", "vix").reindex(RETURNS.index).ffill() ** 2 / 252
# The next day's square, from each origin whose next day is known when the test starts.
ACTUAL = (RETURNS[:"2018-01-02"] ** 2).shift(-1)


def run(volgrid, folder, text):
    (folder / "x.toml").write_text(DESIGN + text)
    volgrid(folder, "run", "x.toml", "--out", "run")
    return pd.read_csv(folder / "run/forecasts.csv").pivot(index="origin", columns="model", values="forecast")


def test_a_network_takes_its_loss_on_the_product_or_the_factor(volgrid, tmp_path):
    linear = "[[model]]\nkind = 'dense'\nlayers = 0\nlookback = 1\nfeatures = 'return'\ncorrects = 'implied'\n"
    linear += "loss = 'mse'\noutput = 'linear'\nbatch = 2048\nepochs = 400\nvalidation = 0\npatience = 0\nseeds = 1\n"
    linear += "weight_decay = 0\nlearning_rate = 0.02\nschedule = 'cosine'\n"
    forecasts = run(volgrid, tmp_path, f"{IMPLIED}{linear}{linear}name = 'factor'\non_factor = true")
    inputs = sm.add_constant(RETURNS)
    days = ACTUAL.dropna().index
    for model, weights in [("dense", VIX[days] ** 2), ("factor", 1)]:
        fit = sm.WLS(ACTUAL[days] / VIX[days], inputs.loc[days], weights=weights).fit()
        expected = (fit.predict(inputs) * VIX)["2018-01-02":"2018-01-31"]
        assert forecasts[model].to_numpy()[: len(expected)] == approx(expected.to_numpy(), rel=2e-3)


def test_support_vectors_can_learn_variances_for_a_volatility(volgrid, tmp_path):
    variances = run(volgrid, tmp_path, "[[model]]\nkind = 'svr'")["svr"]
    models = "[[model]]\nkind = 'svr'\n[[model]]\nkind = 'svr'\nname = 'squares'\non_variances = true"
    volatilities = run(volgrid, tmp_path, f"form = 'volatility'\n{models}") ** 2
    assert volatilities["squares"].to_numpy() == approx(variances.to_numpy())
    assert volatilities["svr"].to_numpy() != approx(variances.to_numpy(), rel=0.01)


def test_rmse_is_the_mean_over_the_folds(volgrid, tmp_path):
    run(volgrid, tmp_path, IMPLIED + "grid.days_per_year = [252]\nsearch = { folds = 3, loss = 'rmse' }")
    folds = np.split(((VIX - ACTUAL)[ACTUAL.index] ** 2).to_numpy(), [251, 503, 755])[1:]
    assert len(ACTUAL) == 1007
    expected = np.mean([np.sqrt(np.nanmean(fold)) for fold in folds])
    assert pd.read_csv(tmp_path / "run/trials.csv")["validation_loss"][0] == approx(expected)


def test_mincer_zarnowitz_on_the_training_days(volgrid, tmp_path):
    run(volgrid, tmp_path, IMPLIED)
    row = pd.read_csv(tmp_path / "run/statistics/mincer_zarnowitz_training.csv").query("method == 'ols'").iloc[0]
    fit = sm.OLS(ACTUAL, sm.add_constant(VIX[ACTUAL.index]), missing="drop").fit()
    assert (row.intercept, row.slope, row.r_squared) == approx((*fit.params, fit.rsquared))


def test_quartiles(volgrid, tmp_path):
    [found] = json.loads(volgrid(tmp_path, "describe", ASSETS / "sp500.csv.gz", "--from", "2014-01-02", "--json"))
    assert found["quartiles"] == approx(RETURNS.quantile([0.25, 0.5, 0.75]).tolist())
