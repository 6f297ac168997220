"""Write trees_reference.json: what scikit-learn and XGBoost reach on the data of src/learners/trees/tests.rs.

    python tests/files/trees_reference.py > tests/files/trees_reference.json

A loss is the mean over SEEDS fits. scikit-learn has no gamma criterion, so its Poisson one stands in for QLIKE.
"""

import json
import math

import numpy as np
import sklearn
import xgboost
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor

Array = NDArray[np.float64]
Settings = dict[str, float]

WIDTH, SEEDS, MASK = 6, 8, 2**64 - 1
FORESTS: list[Settings] = [
    {"trees": 60, "depth": 0, "min_leaf": 5, "feature_share": 0.34, "row_share": 1.0},
    {"trees": 40, "depth": 6, "min_leaf": 20, "feature_share": 1.0, "row_share": 0.5},
]
PLAIN: Settings = {
    **{"trees": 80, "depth": 3, "learning_rate": 0.1, "l1": 0.0, "l2": 1.0, "min_gain": 0.0, "min_weight": 1.0},
    **{"row_share": 1.0, "feature_share": 1.0, "bins": 256},
}
PENALISED: Settings = PLAIN | {"depth": 5, "l1": 3.0, "l2": 20.0, "min_gain": 0.5, "min_weight": 10.0}
BOOSTINGS = [PLAIN, PENALISED | {"bins": 32}, PENALISED | {"row_share": 0.6, "feature_share": 0.5}]
EXACT = PENALISED | {"trees": 20}


def uniform(key: int, index: int) -> float:
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK
    return (((z ^ (z >> 31)) >> 12) + 0.5) / 2**52


def simulate(key: int, count: int, levels: int) -> tuple[Array, Array]:
    features, targets = [], []
    for row in range(count):
        u = [uniform(key, 9 * row + index) for index in range(9)]
        x = [math.floor(value * levels) / levels for value in u[:WIDTH]]
        level = math.exp(2 * x[0] - 3 * x[2] * x[4])
        features.append(x)
        targets.append(0.0 if u[8] < 0.02 else -level * math.log(u[6] * u[7]) / 2)
    return np.array(features), np.array(targets)


def forest(objective: str, settings: Settings, seed: int) -> RandomForestRegressor:
    return RandomForestRegressor(
        criterion={"mse": "squared_error", "qlike": "poisson"}[objective],
        n_estimators=settings["trees"],
        max_depth=settings["depth"] or None,
        min_samples_leaf=settings["min_leaf"],
        max_features=settings["feature_share"],
        max_samples=settings["row_share"],
        random_state=seed,
    )


def boosting(objective: str, settings: Settings, seed: int) -> xgboost.XGBRegressor:
    return xgboost.XGBRegressor(
        objective={"mse": "reg:squarederror", "qlike": "reg:gamma"}[objective],
        tree_method="hist",
        n_estimators=settings["trees"],
        max_depth=settings["depth"],
        learning_rate=settings["learning_rate"],
        reg_alpha=settings["l1"],
        reg_lambda=settings["l2"],
        gamma=settings["min_gain"],
        min_child_weight=settings["min_weight"],
        subsample=settings["row_share"],
        colsample_bytree=settings["feature_share"],
        max_bin=settings["bins"],
        random_state=seed,
        n_jobs=1,
    )


def forecast(model: RandomForestRegressor | xgboost.XGBRegressor, training: tuple[Array, Array], at: Array) -> Array:
    features, targets = training
    # XGBoost's gamma objective refuses a target of 0.
    return np.asarray(model.fit(features, np.maximum(targets, 1e-30)).predict(at), dtype=np.float64)


def loss(objective: str, targets: Array, forecasts: Array) -> float:
    if objective == "mse":
        return float(np.mean((targets - forecasts) ** 2))
    # At a target of 0 the deviance is infinite by a term that no forecast changes.
    return float(np.mean(targets / forecasts + np.log(forecasts / np.where(targets > 0, targets, 1)) - 1))


def main() -> None:
    training, (features, targets) = simulate(1, 3000, 2**20), simulate(2, 5000, 2**20)
    cases: list[dict[str, object]] = []
    for objective in ("mse", "qlike"):
        for kind, make, grid in (("forest", forest, FORESTS), ("boosting", boosting, BOOSTINGS)):
            for settings in grid:
                fits = [forecast(make(objective, settings, seed), training, features) for seed in range(SEEDS)]
                mean = np.mean([loss(objective, targets, fit) for fit in fits])
                cases.append({"kind": kind, "objective": objective, **settings, "loss": round(float(mean), 5)})
        exact = forecast(boosting(objective, EXACT, 0), simulate(3, 1000, 32), simulate(4, 24, 32)[0])
        cases.append({"kind": "exact", "objective": objective, **EXACT, "forecasts": exact.round(6).tolist()})
    peers = f"scikit-learn {sklearn.__version__}, XGBoost {xgboost.__version__}"
    print(f'{{"peers": "{peers}", "cases": [', ",\n".join(map(json.dumps, cases)), "]}", sep="\n")


if __name__ == "__main__":
    main()
