"""A run's statistics, worked out again from its forecasts with statsmodels, arch and pandas.

docs/evaluation.md defines each of them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from arch.bootstrap import MCS
from pytest import approx
from scipy import stats

SAMPLE = Path(__file__).resolve().parent.parent / "assets/sp500.csv.gz"
MODELS = ["ewma", "garch", "gjr", "har"]
TEST_START = "2010-01-04"
DAYS_PER_YEAR = 252
# QLIKE takes the logarithm of the actual, which is first raised to this share of the typical one.
FLOOR_SHARE = 1e-4
COST_IN_BASIS_POINTS = 10


class SampleRun:
    """A run of the built-in sample, and an evaluation of that run's forecasts.

    The evaluation scores the forecasts as it would anyone's, with no history before them.
    """

    def __init__(self, volgrid, folder):
        experiment = f"backtest = {{ test_start = {TEST_START}, refit = 0 }}\n"
        for kind in MODELS:
            experiment += f"[[model]]\nkind = '{kind}'\n"
        (folder / "x.toml").write_text(experiment)
        self.folder = folder
        self.printed = json.loads(volgrid(folder, "run", "x.toml", "--out", "run", "--json"))
        flags = ["--data", SAMPLE, "--out", "evaluation", "--cost", str(COST_IN_BASIS_POINTS)]
        volgrid(folder, "evaluate", "run/forecasts.csv", *flags)

        self.scored = pd.read_csv(folder / "run/forecasts.csv", parse_dates=["origin"]).dropna()
        prices = pd.read_csv(SAMPLE, parse_dates=["Date"], index_col="Date")["Adj Close"]
        self.returns = 100 * np.log(prices).diff().dropna()
        self.next_returns = self.returns.shift(-1)

    def forecasts(self, horizon):
        """Return the forecasts that have an actual, by origin, with a column for each model."""
        rows = self.scored[self.scored.horizon == horizon]
        return rows.pivot(index="origin", columns="model", values="forecast")

    def actuals(self, horizon):
        return self.scored[self.scored.horizon == horizon].groupby("origin").actual.first()

    def qlikes(self, horizon):
        """Return each day's QLIKE, in the shape of the forecasts."""
        actuals = self.actuals(horizon)
        floored = actuals.clip(lower=FLOOR_SHARE * np.sqrt(actuals[actuals > 0]).mean() ** 2)
        losses = {}
        for model, forecasts in self.forecasts(horizon).items():
            losses[model] = floored / forecasts - np.log(floored / forecasts) - 1
        return pd.DataFrame(losses)

    def run_table(self, name):
        return pd.read_csv(self.folder / f"run/statistics/{name}.csv")

    def evaluation_table(self, name):
        return pd.read_csv(self.folder / f"evaluation/statistics/{name}.csv")


@pytest.fixture(scope="module")
def run(volgrid, tmp_path_factory):
    return SampleRun(volgrid, tmp_path_factory.mktemp("run"))


def newey_west_lags(days, horizon):
    return 2 * (horizon - 1) + int(days ** (1 / 3))


def fit_with_newey_west_errors(regression, horizon):
    options = {"maxlags": newey_west_lags(regression.nobs, horizon), "use_correction": False}
    return regression.fit(cov_type="HAC", cov_kwds=options)


@pytest.mark.parametrize("horizon", [1, 22])
def test_diebold_mariano_is_a_regression_of_loss_differences_on_a_constant(run, horizon):
    squared_errors = run.forecasts(horizon).sub(run.actuals(horizon), axis=0) ** 2
    losses = {"qlike": run.qlikes(horizon), "mse": squared_errors}
    days = len(squared_errors)
    # This is the correction for small samples of Harvey, Leybourne and Newbold.
    correction = np.sqrt((days + 1 - 2 * horizon + horizon * (horizon - 1) / days) / days)
    degrees_of_freedom = 1.5 * days / (newey_west_lags(days, horizon) + 1)

    rows = run.run_table("diebold_mariano").query("horizon == @horizon")
    assert len(rows) == 12
    for row in rows.itertuples():
        differences = losses[row.loss][row.model] - losses[row.loss][row.against]
        fit = fit_with_newey_west_errors(sm.OLS(differences, np.ones(days)), horizon)
        statistic = fit.tvalues.iloc[0] * correction
        assert row.statistic == approx(statistic, rel=1e-7)
        assert row.p == approx(2 * stats.t.sf(abs(statistic), degrees_of_freedom), rel=1e-7)


@pytest.mark.parametrize("horizon", [1, 22])
def test_mincer_zarnowitz_is_a_regression_of_actuals_on_forecasts(run, horizon):
    rows = run.run_table("mincer_zarnowitz").query("horizon == @horizon")
    assert len(rows) == 8
    for row in rows.itertuples():
        forecasts = run.forecasts(horizon)[row.model]
        weights = forecasts**-2 if row.method == "weighted" else 1
        regression = sm.WLS(run.actuals(horizon), sm.add_constant(forecasts), weights=weights)
        fit = fit_with_newey_west_errors(regression, horizon)
        # An unbiased forecast has an intercept of 0 and a slope of 1.
        unbiased = fit.wald_test((np.eye(2), [0, 1]), scalar=True)

        assert [row.intercept, row.slope] == approx(fit.params.tolist(), rel=1e-6)
        assert [row.intercept_error, row.slope_error] == approx(fit.bse.tolist(), rel=1e-6)
        assert row.p == approx(unbiased.pvalue, rel=1e-6)
        if row.method != "weighted":
            assert row.r_squared == approx(fit.rsquared)


@pytest.mark.parametrize("horizon", [1, 5, 22])
def test_the_confidence_set_is_that_of_arch(run, horizon):
    losses = run.qlikes(horizon)
    block_days = max(int(len(losses) ** 0.5), 3 * horizon)
    expected = MCS(
        losses, 0.1, reps=4000, block_size=block_days, method="R", bootstrap="circular", seed=1
    )
    expected.compute()

    found = run.run_table("losses").query("horizon == @horizon").set_index("model").mcs_p
    # arch has no correction for small samples, which raises p most at a long horizon.
    tolerance = 0.08 if horizon == 22 else 0.05
    assert found.to_dict() == approx(expected.pvalues.Pvalue.to_dict(), abs=tolerance)


def regimes(run, origins):
    """Group origins by the rank of the month before among all earlier months, in thirds."""
    last_month = run.actuals(1).shift().rolling(22).mean()
    rank = last_month.expanding(23).rank() / last_month.expanding().count()
    # A rank of exactly one or two thirds belongs to the group above.
    edges = [0, 1 / 3 - 1e-9, 2 / 3 - 1e-9, 1]
    return pd.cut(rank.reindex(origins), edges, labels=["calm", "normal", "turbulent"])


def test_losses_by_year_and_by_regime_are_means_over_those_days(run):
    har = run.forecasts(5).har
    log_qlikes = np.log(har) + run.actuals(5) / har
    table = run.evaluation_table("periods").query("horizon == 5 and model == 'har'")
    groupings = {"year": har.index.year.astype(str), "regime": regimes(run, har.index)}
    for name, groups in groupings.items():
        found = table[table.by == name].set_index("period")
        qlikes = run.qlikes(5).groupby(groups).mean()
        relative_qlikes = qlikes.har / qlikes.gjr
        assert found.relative_qlike.to_dict() == approx(relative_qlikes.to_dict(), rel=2e-3)
        expected = log_qlikes.groupby(groups).mean()
        assert found.log_qlike.to_dict() == approx(expected.to_dict(), abs=5e-3)


def test_the_value_at_risk_of_gjr_is_the_quantile_of_its_density(run):
    # arch leaves `last_obs` out, so this is the day after the test's first origin.
    fit = arch_model(run.returns, o=1, dist="t").fit(last_obs="2010-01-05", disp="off")
    deviations = np.sqrt(fit.forecast(start=TEST_START).variance["h.1"])
    quantile = fit.model.distribution.ppf(0.01, [fit.params["nu"]])
    value_at_risk = -(fit.params["mu"] + deviations * quantile)
    losses = -run.next_returns[value_at_risk.index]

    row = run.run_table("value_at_risk").query("model == 'gjr' and level == 0.99").iloc[0]
    assert row.method == "density"
    assert row.mean_value_at_risk == approx(value_at_risk[:-1].mean(), rel=1e-3)
    assert row.breaches == (losses > value_at_risk).sum()

    newest = next(item for item in run.printed["forecasts"] if item["model"] == "gjr")
    assert newest["one_day_risk"]["value_at_risk_99"] == approx(value_at_risk.iloc[-1], rel=2e-3)


def lower_quantile(values):
    """Return the 5% quantile, with the k-th of n values at a probability of k / (n + 1)."""
    return np.nanquantile(values, 0.05, method="weibull")


def lower_tail_mean(values):
    """Return the mean of the values up to that quantile."""
    count = int(0.05 * (np.isfinite(values).sum() + 1))
    return np.sort(values)[:count].mean()


def test_the_value_at_risk_of_other_forecasts_is_by_filtered_historical_simulation(run):
    deviations = np.sqrt(run.forecasts(1).har)
    next_returns = run.next_returns[deviations.index]
    past_residuals = (next_returns / deviations).shift().rolling(1000, min_periods=99)
    value_at_risk = (-deviations * past_residuals.apply(lower_quantile, raw=True)).dropna()
    shortfall = -deviations * past_residuals.apply(lower_tail_mean, raw=True)
    losses = -next_returns[value_at_risk.index]

    row = run.evaluation_table("value_at_risk").query("model == 'har' and level == 0.95").iloc[0]
    assert row.n == len(value_at_risk)
    assert row.breaches == (losses > value_at_risk).sum()
    assert row.mean_value_at_risk == approx(value_at_risk.mean())
    assert row.mean_expected_shortfall == approx(shortfall.mean())


def performance(positions, price_changes):
    """Return the figures of a strategy that holds these multiples of its wealth in the asset."""
    gross_growth = 1 + positions * price_changes
    # A position drifts with the price, and the next day's trade starts from there.
    drifted = positions * (1 + price_changes) / gross_growth
    traded = (positions - drifted.shift(fill_value=0)).abs()
    gains = (1 - COST_IN_BASIS_POINTS / 1e4 * traded) * gross_growth - 1
    wealth = (1 + gains).cumprod()
    return {
        "final_wealth": wealth.iloc[-1],
        "sharpe": gains.mean() / gains.std() * np.sqrt(DAYS_PER_YEAR),
        "max_drawdown": 100 * (1 - wealth / wealth.cummax().clip(lower=1)).max(),
        "turnover": DAYS_PER_YEAR * traded.mean(),
    }


def test_each_strategy_performs_as_its_rule_says(run):
    warm_up_days = 50
    target_volatility = 15
    max_leverage = 2
    forecasts = run.forecasts(1).gjr
    actuals = run.actuals(1)
    is_calm = forecasts <= actuals.shift().rolling(warm_up_days).mean()
    bias_so_far = (actuals.cumsum() / forecasts.cumsum()).shift()
    volatility = np.sqrt(DAYS_PER_YEAR * forecasts * bias_so_far)
    positions_by_strategy = {
        "buy-and-hold": pd.Series(1.0, index=forecasts.index),
        "timing-flat": is_calm.map({True: 1.0, False: 0.0}),
        "timing-short": is_calm.map({True: 1.0, False: -1.0}),
        "targeting": (target_volatility / volatility).clip(upper=max_leverage),
    }
    price_changes = np.expm1(run.next_returns[actuals.index] / 100)

    # Buying and holding has no model.
    table = run.evaluation_table("strategies").fillna({"model": "gjr"})
    rows = table[table.model == "gjr"].set_index("strategy")
    for strategy, positions in positions_by_strategy.items():
        expected = performance(positions[warm_up_days:], price_changes[warm_up_days:])
        for column, value in expected.items():
            assert rows.loc[strategy, column] == approx(value), f"{strategy}: {column}"


def test_a_forecast_that_fades_at_a_known_rate_has_that_half_life(volgrid, tmp_path):
    # The actual is 1, with a shock every 100 days. One forecast jumps to 9 on the next day, and its
    # excess halves within 4 days. The other forecast never moves.
    days = np.arange(1000)
    actuals = np.where(days % 100 == 50, 65, 1)
    fading = 1 + 8 * 0.5 ** ((days - 51) % 100 / 3.9)
    table = pd.DataFrame({"actual": actuals, "fading": fading, "level": 1})
    table.to_csv(tmp_path / "a.csv", index=False)
    volgrid(tmp_path, "evaluate", "a.csv", "--out", "out")

    fading_row, level_row = pd.read_csv(tmp_path / "out/statistics/spikes.csv").itertuples()
    assert fading_row.shocks == 10
    assert fading_row.half_life == approx(4, rel=1e-4)
    assert fading_row.jump == approx(9, rel=1e-4)
    assert fading_row.days_1_to_5 == approx(fading[51:56].mean())
    assert fading_row.days_11_to_22 == approx(fading[61:73].mean())
    assert level_row.days_1_to_5 == approx(1, rel=1e-4)
