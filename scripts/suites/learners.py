"""Support vectors and trees, against scikit-learn and XGBoost. Each side has two threads."""

import multiprocessing
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .common import (
    Array,
    Measurement,
    grid_table,
    median_timing,
    numbers_file,
    run_speed,
    run_sweep,
    timed,
)

THREADS = 2

# This is the grid of the study robust-svr-lstm, which gives the kernel's width as 1 / gamma.
KERNEL_WIDTHS = [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10, 50, 100, 500, 1000]
SVR_GRID = {
    "nu": [0.01, 0.25, 0.5, 0.75, 1],
    "c": [0.1, 1, 10, 50, 100, 150, 200],
    "gamma": [1 / width for width in KERNEL_WIDTHS],
}
SVR_TRIALS = 455
SVR_LAST_DAY = "2018-12-31"
# scikit-learn is stopped once it has had this many times as long as volgrid.
PEER_TIME_FACTOR = 4

# These are the settings of the boosting that benches/speed.rs times, in XGBoost's words.
BOOSTING_SETTINGS = {
    "tree_method": "hist",
    "n_estimators": 300,
    "max_depth": 4,
    "learning_rate": 0.03,
    "reg_alpha": 0.1,
    "min_child_weight": 20,
    "subsample": 0.8,
    "colsample_bytree": 0.8,
    "n_jobs": THREADS,
}
TRAINING_SHARE = 0.7
# volgrid's trees may have this many times the peer's loss on the held-out rows.
MAX_LOSS_RATIO = 1.02


def read_realized(data: Path) -> Any:
    """Return the S&P 500's percent returns, and its realized variance in percent squared."""
    days = pd.read_csv(data / "spx_realized.csv", index_col=0, parse_dates=True)
    realized = days["rv5"].where(days["rv5"] > 0).ffill()
    return pd.DataFrame({"return": days["return"], "realized": realized})


def best_validation_mse(days: Any, grid: dict[str, Any]) -> float:
    """Search a grid with scikit-learn, and return the least validation error."""
    from joblib import parallel_config
    from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    from sklearn.svm import NuSVR

    search = GridSearchCV(
        NuSVR(),
        {"nu": grid["nu"], "C": grid["c"], "gamma": grid["gamma"]},
        scoring="neg_mean_squared_error",
        cv=TimeSeriesSplit(5),
        n_jobs=THREADS,
        refit=False,
    )
    features = np.column_stack([days["return"] ** 2, days["realized"]])
    # libsvm lets go of the interpreter's lock, so threads do as well as processes.
    with parallel_config(backend="threading"):
        search.fit(features[:-1], days["realized"].to_numpy()[1:])
    return -float(search.best_score_)


def svr(data: Path | None) -> Iterator[Measurement]:
    """Time a grid search, and check the winner's validation error against scikit-learn's."""
    if not data:
        print("The svr suite needs --data.", file=sys.stderr)
        return
    experiment = f"""
        data.path = '{(data / "spx_realized.csv").resolve()}'
        target.horizons = 1
        backtest.test_start = {SVR_LAST_DAY}
        [[model]]
        kind = 'svr'
        features = ['raw:squared-return', 'raw:realized']
        scaling = 'none'
        search = {{ folds = 5, loss = 'mse' }}
    """
    sweep = run_sweep(experiment + grid_table(SVR_GRID), threads=THREADS)

    days = read_realized(data).loc[:SVR_LAST_DAY]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        search = pool.apply_async(best_validation_mse, (days, SVR_GRID))
        peer = timed(lambda: search.wait(PEER_TIME_FACTOR * sweep.seconds))
        remark = "" if search.ready() else "the peer was stopped unfinished; "

    winner = sweep.trials.iloc[0]
    our_mse = winner["validation_loss"]
    their_mse = best_validation_mse(days, {key: [float(winner[key])] for key in SVR_GRID})
    yield Measurement(
        work=f"{SVR_TRIALS} SVR trials of 5 folds",
        peer="GridSearchCV",
        unit="s",
        ours=sweep.seconds,
        theirs=peer.seconds,
        target=3,
        agrees=sweep.succeeded(SVR_TRIALS) and abs(our_mse / their_mse - 1) < 0.01,
        remark=remark + f"the winner's validation MSE is {our_mse:.4f} against {their_mse:.4f}",
    )


def mean_loss(loss: str, actuals: Array, forecasts: Array) -> float:
    """Return the mean of the loss `mse` or `qlike`."""
    if loss == "mse":
        return float(np.mean((actuals - forecasts) ** 2))
    ratios = actuals / forecasts
    return float(np.mean(ratios - np.log(ratios) - 1))


def training_table(data: Path) -> Array:
    """Return a row for each day: means over several spans, and last the next day's variance."""
    days = read_realized(data)
    columns = []
    for name in ("return", "realized"):
        for span in (1, 2, 5, 22, 66):
            columns.append(days[name].rolling(span).mean())
    columns.append(days["realized"].shift(-1))
    return np.asarray(pd.concat(columns, axis=1).dropna())


def against_trees(kind: str, loss: str, table: Array, peer_name: str, model: Any) -> Measurement:
    """Time one fit and its forecasts of the held-out rows, and compare the loss on those."""
    features = table[:, :-1]
    targets = table[:, -1]
    width = features.shape[1]
    rows = int(TRAINING_SHARE * len(table))
    with numbers_file(table) as path:
        result = run_speed("trees", kind, loss, path, width, rows, threads=THREADS)

    def fit_and_predict() -> Any:
        model.set_params(random_state=1).fit(features[:rows], targets[:rows])
        return model.predict(features[rows:])

    peer = median_timing(fit_and_predict)
    our_loss = mean_loss(loss, targets[rows:], np.array(result["answer"]))
    their_loss = mean_loss(loss, targets[rows:], np.array(peer.answer))
    return Measurement(
        work=f"{kind}, 300 trees, {rows} rows of {width}, {loss}",
        peer=peer_name,
        unit="s",
        ours=result["seconds"],
        theirs=peer.seconds,
        target=1,
        agrees=our_loss < MAX_LOSS_RATIO * their_loss,
        remark=f"held-out loss {our_loss / their_loss - 1:+.1%}",
    )


def trees(data: Path | None) -> Iterator[Measurement]:
    if not data:
        print("The trees suite needs --data.", file=sys.stderr)
        return
    from sklearn.ensemble import RandomForestRegressor
    from xgboost import XGBRegressor

    table = training_table(data)
    forest = RandomForestRegressor(300, min_samples_leaf=5, max_features=0.5, n_jobs=THREADS)
    yield against_trees("forest", "mse", table, "scikit-learn", forest)
    yield against_trees("boosting", "mse", table, "XGBoost", XGBRegressor(**BOOSTING_SETTINGS))
    # The gamma deviance is QLIKE.
    gamma_boosting = XGBRegressor(objective="reg:gamma", **BOOSTING_SETTINGS)
    yield against_trees("boosting", "qlike", table, "XGBoost", gamma_boosting)
