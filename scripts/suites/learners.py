"""Support vectors and trees against scikit-learn and XGBoost, on two threads each."""

import functools
import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .common import Array, Row, median_time, sweep_once, timed, volgrid


def realized(data: Path) -> Any:
    """Percent returns, and realized variance in percent squared."""
    days = pd.read_csv(data / "spx_realized.csv", index_col=0, parse_dates=True)
    return pd.DataFrame({"r": days["return"], "rv": days["rv5"].where(days["rv5"] > 0).ffill()})


def grid_search(days: Any, grid: dict[str, Any]) -> float:
    """The least validation MSE. libsvm lets go of the interpreter's lock, so threads do as well as processes."""
    from joblib import parallel_config
    from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    from sklearn.svm import NuSVR

    grid = {"C" if key == "c" else key: values for key, values in grid.items()}
    search = GridSearchCV(NuSVR(), grid, scoring="neg_mean_squared_error", cv=TimeSeriesSplit(5), n_jobs=2, refit=False)
    with parallel_config(backend="threading"):
        search.fit(np.c_[days["r"] ** 2, days["rv"]][:-1], days["rv"].to_numpy()[1:])
    return -float(search.best_score_)


def svr(data: Path | None) -> Iterator[Row]:
    """The grid of robust-svr-lstm. scikit-learn is stopped once it has had four times as long as volgrid."""
    if not data:
        print("The svr suite needs --data.", file=sys.stderr)
        return
    taus = [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10, 50, 100, 500, 1000]
    grid = {"nu": [0.01, 0.25, 0.5, 0.75, 1], "c": [0.1, 1, 10, 50, 100, 150, 200], "gamma": [1 / tau for tau in taus]}
    experiment = f"""
        data.path = '{(data / "spx_realized.csv").resolve()}'
        target.horizons = 1
        backtest.test_start = 2018-12-31
        [[model]]
        kind = 'svr'
        features = ['raw:squared-return', 'raw:realized']
        scaling = 'none'
        search = {{ folds = 5, loss = 'mse' }}
        [model.grid]
    """
    ours, _memory, trials = sweep_once(experiment + "\n".join(f"{key} = {values}" for key, values in grid.items()), 2)

    days = realized(data)[:"2018-12-31"]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        search = pool.apply_async(grid_search, (days, grid))
        theirs, _ = timed(lambda: search.wait(4 * ours))
        stopped = "" if search.ready() else "the peer was stopped unfinished; "
    best = trials.iloc[0]
    loss = best["validation_loss"], grid_search(days, {key: [float(best[key])] for key in grid})
    agrees = list(trials["status"]) == ["ok"] * 455 and abs(loss[0] / loss[1] - 1) < 0.01
    remark = f"{stopped}the winner's validation MSE is {loss[0]:.4f} against {loss[1]:.4f}"
    yield Row("455 SVR trials of 5 folds", "GridSearchCV", "s", ours, theirs, theirs / ours, 3, agrees, remark)


def held_out_loss(loss: str, actual: Array, forecast: Array) -> float:
    ratio = actual / forecast
    return float(np.mean((actual - forecast) ** 2 if loss == "mse" else ratio - np.log(ratio) - 1))


def trees(data: Path | None) -> Iterator[Row]:
    if not data:
        print("The trees suite needs --data.", file=sys.stderr)
        return
    from sklearn.ensemble import RandomForestRegressor
    from xgboost import XGBRegressor

    days = realized(data)
    spans = [days[column].rolling(span).mean() for column in ("r", "rv") for span in (1, 2, 5, 22, 66)]
    table = pd.concat([*spans, days["rv"].shift(-1)], axis=1).dropna().to_numpy()
    width, rows = table.shape[1] - 1, int(0.7 * len(table))
    boosting = {"max_depth": 4, "learning_rate": 0.03, "reg_alpha": 0.1, "min_child_weight": 20, "subsample": 0.8}
    boosting |= {"colsample_bytree": 0.8, "n_estimators": 300, "n_jobs": 2}
    peers = [
        ("forest", "mse", "scikit-learn", RandomForestRegressor(300, min_samples_leaf=5, max_features=0.5, n_jobs=2)),
        ("boosting", "mse", "XGBoost", XGBRegressor(tree_method="hist", **boosting)),
        ("boosting", "qlike", "XGBoost", XGBRegressor(tree_method="hist", objective="reg:gamma", **boosting)),
    ]

    def predict(model: Any) -> Any:
        return model.set_params(random_state=1).fit(table[:rows, :-1], table[:rows, -1]).predict(table[rows:, :-1])

    for kind, loss, peer, model in peers:
        with tempfile.NamedTemporaryFile() as file:
            np.ascontiguousarray(table, "<f8").tofile(file.name)
            result = volgrid("trees", kind, loss, file.name, width, rows, threads=2)
        theirs, predicted = median_time(functools.partial(predict, model))
        ours, others = (held_out_loss(loss, table[rows:, -1], np.array(own)) for own in (result["answer"], predicted))
        work, remark = f"{kind}, 300 trees, {rows} rows of {width}, {loss}", f"held-out loss {ours / others - 1:+.1%}"
        seconds = result["seconds"]
        yield Row(work, peer, "s", seconds, theirs, theirs / seconds, 1, ours < 1.02 * others, remark)
