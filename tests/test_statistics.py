"""A run's statistics, worked out again from its forecasts with statsmodels, arch and pandas."""

import json
from pathlib import Path
from types import SimpleNamespace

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


@pytest.fixture(scope="module")
def run(volgrid, tmp_path_factory):
    """A run of the sample, and under `evaluated` its forecasts scored as anyone's, with no history before them."""
    folder = tmp_path_factory.mktemp("run")
    models = "".join(f"[[model]]\nkind = '{kind}'\n" for kind in MODELS)
    (folder / "x.toml").write_text(f"[backtest]\ntest_start = 2010-01-04\nrefit = 0\n{models}")
    printed = json.loads(volgrid(folder, "run", "x.toml", "--out", "run", "--json"))
    volgrid(folder, "evaluate", "run/forecasts.csv", "--data", SAMPLE, "--out", "evaluated", "--cost", "10")
    long = pd.read_csv(folder / "run/forecasts.csv", parse_dates=["origin"])
    prices = pd.read_csv(SAMPLE, parse_dates=["Date"], index_col="Date")["Adj Close"]

    def at(horizon):
        own = long[long.horizon == horizon].dropna()
        return own.pivot(index="origin", columns="model", values="forecast"), own.groupby("origin").actual.first()

    def table(name, source="run"):
        return pd.read_csv(folder / source / f"statistics/{name}.csv")

    return SimpleNamespace(at=at, table=table, printed=printed, returns=100 * np.log(prices).diff().dropna())


def qlike(forecasts, actual):
    return forecasts.apply(lambda own: actual / own - np.log(actual.clip(lower=1e-4) / own) - 1)


def lags(days, horizon):
    return 2 * (horizon - 1) + int(days ** (1 / 3))


def hac(model, horizon):
    return model.fit(cov_type="HAC", cov_kwds={"maxlags": lags(model.nobs, horizon), "use_correction": False})


@pytest.mark.parametrize("horizon", [1, 22])
def test_diebold_mariano(run, horizon):
    (forecasts, actual), h = run.at(horizon), horizon
    losses, n = {"qlike": qlike(forecasts, actual), "mse": forecasts.sub(actual, axis=0) ** 2}, len(actual)
    rows = run.table("diebold_mariano").query("horizon == @horizon")
    assert len(rows) == 12
    for row in rows.itertuples():
        fit = hac(sm.OLS(losses[row.loss][row.model] - losses[row.loss][row.against], np.ones(n)), h)
        statistic = fit.tvalues.iloc[0] * np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
        assert (row.statistic, row.p) == approx(
            (statistic, 2 * stats.t.sf(abs(statistic), 1.5 * n / (lags(n, h) + 1))), rel=1e-7
        )


@pytest.mark.parametrize("horizon", [1, 22])
def test_mincer_zarnowitz(run, horizon):
    forecasts, actual = run.at(horizon)
    rows = run.table("mincer_zarnowitz").query("horizon == @horizon")
    assert len(rows) == 8
    for row in rows.itertuples():
        own = forecasts[row.model]
        fit = hac(sm.WLS(actual, sm.add_constant(own), weights=own**-2 if row.method == "weighted" else 1), horizon)
        expected = (*fit.params, *fit.bse, fit.wald_test((np.eye(2), [0, 1]), scalar=True).pvalue)
        assert (row.intercept, row.slope, row.intercept_error, row.slope_error, row.p) == approx(expected, rel=1e-6)
        assert row.method == "weighted" or row.r_squared == approx(fit.rsquared)


@pytest.mark.parametrize("horizon", [1, 5, 22])
def test_the_confidence_set(run, horizon):
    losses = qlike(*run.at(horizon))
    block = max(int(len(losses) ** 0.5), 3 * horizon)
    expected = MCS(losses, 0.1, reps=4000, block_size=block, method="R", bootstrap="circular", seed=1)
    expected.compute()
    found = run.table("losses").query("horizon == @horizon").set_index("model").mcs_p
    # arch has no correction for small samples, which raises p most at a long horizon.
    assert found.to_dict() == approx(expected.pvalues.Pvalue.to_dict(), abs=0.08 if horizon == 22 else 0.05)


def test_years_and_regimes(run):
    (forecasts, actual), found = run.at(5), run.table("periods", "evaluated").query("horizon == 5 and model == 'har'")
    level = run.at(1)[1].shift().rolling(22).mean()
    share = (level.expanding(23).rank() / level.expanding().count()).reindex(actual.index)
    regime = pd.cut(share, [0, 1 / 3 - 1e-9, 2 / 3 - 1e-9, 1], labels=["calm", "normal", "turbulent"])
    for by, groups in [("year", actual.index.year.astype(str)), ("regime", regime)]:
        own, losses = found[found.by == by].set_index("period"), qlike(forecasts, actual).groupby(groups).mean()
        assert own.relative_qlike.to_dict() == approx((losses.har / losses.gjr).to_dict(), rel=2e-3)
        logged = (np.log(forecasts.har) + actual / forecasts.har).groupby(groups).mean()
        assert own.log_qlike.to_dict() == approx(logged.to_dict(), abs=5e-3)


def test_value_at_risk_from_a_density(run):
    fit = arch_model(run.returns, o=1, dist="t").fit(last_obs="2010-01-05", disp="off")
    deviation = np.sqrt(fit.forecast(start="2010-01-04").variance["h.1"])
    losses = -(fit.params["mu"] + deviation * fit.model.distribution.ppf(0.01, [fit.params["nu"]]))
    row = run.table("value_at_risk").query("model == 'gjr' and level == 0.99").iloc[0]
    assert row.method == "density" and row.mean_value_at_risk == approx(losses[:-1].mean(), rel=1e-3)
    assert row.breaches == (-run.returns.shift(-1)[losses.index] > losses).sum()
    now = next(own for own in run.printed["forecasts"] if own["model"] == "gjr")
    assert now["one_day_risk"]["value_at_risk_99"] == approx(losses.iloc[-1], rel=2e-3)


def test_filtered_historical_simulation(run):
    scale = np.sqrt(run.at(1)[0].har)
    following = run.returns.shift(-1)[scale.index]
    past = (following / scale).shift().rolling(1000, min_periods=99)
    losses = (-scale * past.apply(lambda own: np.nanquantile(own, 0.05, method="weibull"), raw=True)).dropna()
    lowest = past.apply(lambda own: np.sort(own)[: int(0.05 * (np.isfinite(own).sum() + 1))].mean(), raw=True)
    row = run.table("value_at_risk", "evaluated").query("model == 'har' and level == 0.95").iloc[0]
    assert (row.n, row.breaches) == (len(losses), (-following[losses.index] > losses).sum())
    assert (row.mean_value_at_risk, row.mean_expected_shortfall) == approx((losses.mean(), -(scale * lowest).mean()))


def test_strategies(run):
    (forecasts, actual), found = run.at(1), run.table("strategies", "evaluated").fillna({"model": "gjr"})
    own, change = forecasts.gjr, np.expm1(run.returns.shift(-1)[actual.index] / 100)
    calm = own <= actual.shift().rolling(50).mean()
    target = (15 / np.sqrt(252 * own * (actual.cumsum() / own.cumsum()).shift())).clip(upper=2)
    rules = {"buy-and-hold": own**0, "timing-flat": 1.0 * calm, "timing-short": 2.0 * calm - 1, "targeting": target}
    for rule, position in rules.items():
        position, moved = position[50:], change[50:]
        traded = (position - (position * (1 + moved) / (1 + position * moved)).shift(fill_value=0)).abs()
        gains = (1 - 0.001 * traded) * (1 + position * moved) - 1
        wealth = (1 + gains).cumprod()
        drawdown = 100 * (1 - wealth / wealth.cummax().clip(lower=1)).max()
        expected = (wealth.iloc[-1], gains.mean() / gains.std() * np.sqrt(252), drawdown, 252 * traded.mean())
        row = found[(found.strategy == rule) & (found.model == "gjr")].iloc[0]
        assert (row.final_wealth, row.sharpe, row.max_drawdown, row.turnover) == approx(expected), rule


def test_a_forecast_that_fades_at_a_known_rate(volgrid, tmp_path):
    # Shocks of 65 every 100 days over a level of 1. One forecast's excess halves every 4 days; the other has none.
    day = np.arange(1000)
    table = {"actual": np.where(day % 100 == 50, 65, 1), "slow": 1 + 8 * 0.5 ** ((day - 51) % 100 / 3.9), "level": 1}
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
    volgrid(tmp_path, "evaluate", "a.csv", "--out", "out")
    slow, level = pd.read_csv(tmp_path / "out/statistics/spikes.csv").itertuples()
    assert (slow.shocks, slow.half_life, slow.jump, level.days_1_to_5) == approx((10, 4, 9, 1), rel=1e-4)
    assert (slow.days_1_to_5, slow.days_11_to_22) == approx((table["slow"][51:56].mean(), table["slow"][61:73].mean()))
