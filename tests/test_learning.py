"""What models aim at and what grids judge them by, worked out again with pandas and statsmodels."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from pytest import approx

ASSETS = Path(__file__).resolve().parent.parent / "assets"
FIRST_DAY = "2014-01-03"
TEST_START = "2018-01-02"

# This heads each experiment. It ends within [target], so that a test can add keys to that.
DESIGN = f"""
    [data]
    from = {FIRST_DAY}
    implied = '{ASSETS / "vix.csv.gz"}'
    [backtest]
    test_start = {TEST_START}
    refit = 0
    [target]
    horizons = 1
"""
# This model's forecasts are simply IMPLIED_VARIANCE, so no fit stands between volgrid and a check.
IMPLIED_MODEL = """
    [[model]]
    kind = 'implied'
    rescale = false
"""
# A network with no hidden layer, trained to convergence on squared errors, is least squares.
LINEAR_NETWORK = """
    [[model]]
    kind = 'dense'
    layers = 0
    lookback = 1
    features = 'return'
    corrects = 'implied'
    loss = 'mse'
    output = 'linear'
    batch = 2048
    epochs = 400
    validation = 0
    patience = 0
    seeds = 1
    weight_decay = 0
    learning_rate = 0.02
    schedule = 'cosine'
"""


def read_asset(name, column):
    table = pd.read_csv(ASSETS / name, parse_dates=["Date"], index_col="Date", na_values=".")
    return table[column]


RETURNS = (100 * np.log(read_asset("sp500.csv.gz", "Adj Close")).diff())[FIRST_DAY:]
IMPLIED_VARIANCE = read_asset("vix.csv.gz", "vix").reindex(RETURNS.index).ffill() ** 2 / 252
# This is the next day's squared return, for each origin up to the test's first, where it is NaN.
ACTUAL = (RETURNS[:TEST_START] ** 2).shift(-1)


def run_experiment(volgrid, folder, text):
    """Run DESIGN and `text` into `run`, and return the forecasts, with a column for each model."""
    (folder / "x.toml").write_text(DESIGN + text)
    volgrid(folder, "run", "x.toml", "--out", "run")
    forecasts = pd.read_csv(folder / "run/forecasts.csv")
    return forecasts.pivot(index="origin", columns="model", values="forecast")


def test_a_network_takes_its_loss_on_the_product_or_the_factor(volgrid, tmp_path):
    on_product = LINEAR_NETWORK + "name = 'product'"
    on_factor = LINEAR_NETWORK + "name = 'factor'\non_factor = true"
    forecasts = run_experiment(volgrid, tmp_path, IMPLIED_MODEL + on_product + on_factor)

    regressors = sm.add_constant(RETURNS)
    days = ACTUAL.dropna().index
    factors = ACTUAL[days] / IMPLIED_VARIANCE[days]
    # A squared error of the product is that of the factor, weighted by the squared base.
    for model, weights in [("product", IMPLIED_VARIANCE[days] ** 2), ("factor", 1)]:
        fit = sm.WLS(factors, regressors.loc[days], weights=weights).fit()
        expected = (fit.predict(regressors) * IMPLIED_VARIANCE)[TEST_START:"2018-01-31"]
        found = forecasts[model].to_numpy()[: len(expected)]
        assert found == approx(expected.to_numpy(), rel=2e-3)


def test_support_vectors_can_learn_variances_for_a_volatility(volgrid, tmp_path):
    for_volatility = """
        form = 'volatility'
        [[model]]
        kind = 'svr'
        [[model]]
        kind = 'svr'
        name = 'squares'
        on_variances = true
    """
    variances = run_experiment(volgrid, tmp_path, "[[model]]\nkind = 'svr'")["svr"].to_numpy()
    volatilities = run_experiment(volgrid, tmp_path, for_volatility)
    assert volatilities["squares"].to_numpy() ** 2 == approx(variances)
    assert volatilities["svr"].to_numpy() ** 2 != approx(variances, rel=0.01)


def test_rmse_is_the_mean_over_the_folds(volgrid, tmp_path):
    search = "grid.days_per_year = [252]\nsearch = { folds = 3, loss = 'rmse' }"
    run_experiment(volgrid, tmp_path, IMPLIED_MODEL + search)

    # The days are cut into four blocks, and each but the first is a fold.
    assert len(ACTUAL) == 1007
    squared_errors = (IMPLIED_VARIANCE - ACTUAL)[ACTUAL.index] ** 2
    folds = np.split(squared_errors.to_numpy(), [251, 503, 755])[1:]
    expected = np.mean([np.sqrt(np.nanmean(fold)) for fold in folds])
    [found] = pd.read_csv(tmp_path / "run/trials.csv")["validation_loss"]
    assert found == approx(expected)


def test_mincer_zarnowitz_on_the_training_days_is_least_squares(volgrid, tmp_path):
    run_experiment(volgrid, tmp_path, IMPLIED_MODEL)
    table = pd.read_csv(tmp_path / "run/statistics/mincer_zarnowitz_training.csv")
    row = table.query("method == 'ols'").iloc[0]

    fit = sm.OLS(ACTUAL, sm.add_constant(IMPLIED_VARIANCE[ACTUAL.index]), missing="drop").fit()
    assert [row.intercept, row.slope] == approx(fit.params.tolist())
    assert row.r_squared == approx(fit.rsquared)


def test_the_quartiles_are_those_of_pandas(volgrid, tmp_path):
    # `describe` counts the days of prices, so the first return is that of the day after.
    sample = ASSETS / "sp500.csv.gz"
    [series] = json.loads(volgrid(tmp_path, "describe", sample, "--from", "2014-01-02", "--json"))
    assert series["quartiles"] == approx(RETURNS.quantile([0.25, 0.5, 0.75]).tolist())
