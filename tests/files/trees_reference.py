"""Write trees_reference.json: what scikit-learn and XGBoost reach on simulated rows.

    python tests/files/trees_reference.py > tests/files/trees_reference.json

The tests of src/learners/trees simulate the same rows. A loss is the mean over several seeds.
scikit-learn has no gamma criterion, so its Poisson one stands in for QLIKE.
"""

import json
import math
from dataclasses import dataclass

import numpy as np
import sklearn
import xgboost
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor

Array = NDArray[np.float64]
Settings = dict[str, float]
Regressor = RandomForestRegressor | xgboost.XGBRegressor

FEATURES = 6
# A row takes a draw for each feature, two for its noise, and one that may make its target zero.
DRAWS_PER_ROW = FEATURES + 3
SEEDS = 8
MASK_64_BITS = 2**64 - 1

FORESTS: list[Settings] = [
    {"trees": 60, "depth": 0, "min_leaf": 5, "feature_share": 0.34, "row_share": 1.0},
    {"trees": 40, "depth": 6, "min_leaf": 20, "feature_share": 1.0, "row_share": 0.5},
]
PLAIN: Settings = {
    "trees": 80,
    "depth": 3,
    "learning_rate": 0.1,
    "l1": 0.0,
    "l2": 1.0,
    "min_gain": 0.0,
    "min_weight": 1.0,
    "row_share": 1.0,
    "feature_share": 1.0,
    "bins": 256,
}
PENALISED = PLAIN | {"depth": 5, "l1": 3.0, "l2": 20.0, "min_gain": 0.5, "min_weight": 10.0}
BOOSTINGS = [PLAIN, PENALISED | {"bins": 32}, PENALISED | {"row_share": 0.6, "feature_share": 0.5}]
# With no sampling, and fewer levels of a feature than bins, the forecasts themselves must agree.
EXACT = PENALISED | {"trees": 20}


@dataclass
class Rows:
    features: Array
    targets: Array


def uniform(key: int, index: int) -> float:
    """Return volgrid's draw of this index between 0 and 1, which is from SplitMix64."""
    bits = (key + (index + 1) * 0x9E3779B97F4A7C15) & MASK_64_BITS
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & MASK_64_BITS
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & MASK_64_BITS
    bits ^= bits >> 31
    return ((bits >> 12) + 0.5) / 2**52


def simulate(*, key: int, count: int, levels: int) -> Rows:
    """Return features of `levels` values each, and gamma targets of which 2% are zero."""
    features = []
    targets = []
    for row in range(count):
        draws = [uniform(key, DRAWS_PER_ROW * row + index) for index in range(DRAWS_PER_ROW)]
        x = [math.floor(draw * levels) / levels for draw in draws[:FEATURES]]
        first_noise, second_noise, zero_draw = draws[FEATURES:]
        mean = math.exp(2 * x[0] - 3 * x[2] * x[4])
        target = -mean * math.log(first_noise * second_noise) / 2
        features.append(x)
        targets.append(0.0 if zero_draw < 0.02 else target)
    return Rows(np.array(features), np.array(targets))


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


def fit_and_forecast(model: Regressor, training: Rows, test: Rows) -> Array:
    # XGBoost's gamma objective refuses a target of 0.
    model.fit(training.features, np.maximum(training.targets, 1e-30))
    return np.asarray(model.predict(test.features), dtype=np.float64)


def mean_loss(objective: str, targets: Array, forecasts: Array) -> float:
    if objective == "mse":
        return float(np.mean((targets - forecasts) ** 2))
    # At a target of 0 the deviance is infinite, by a term that no forecast changes.
    positive_targets = np.where(targets > 0, targets, 1)
    return float(np.mean(targets / forecasts + np.log(forecasts / positive_targets) - 1))


def loss_case(kind: str, objective: str, settings: Settings) -> dict[str, object]:
    """Return the settings with their loss on new rows."""
    training = simulate(key=1, count=3000, levels=2**20)
    test = simulate(key=2, count=5000, levels=2**20)
    make_model = forest if kind == "forest" else boosting
    losses = []
    for seed in range(SEEDS):
        forecasts = fit_and_forecast(make_model(objective, settings, seed), training, test)
        losses.append(mean_loss(objective, test.targets, forecasts))
    loss = round(float(np.mean(losses)), 5)
    return {"kind": kind, "objective": objective, **settings, "loss": loss}


def exact_case(objective: str) -> dict[str, object]:
    """Return the settings EXACT with their forecasts of a few new rows."""
    training = simulate(key=3, count=1000, levels=32)
    test = simulate(key=4, count=24, levels=32)
    forecasts = fit_and_forecast(boosting(objective, EXACT, 0), training, test).round(6)
    return {"kind": "exact", "objective": objective, **EXACT, "forecasts": forecasts.tolist()}


def main() -> None:
    cases = []
    for objective in ("mse", "qlike"):
        for settings in FORESTS:
            cases.append(loss_case("forest", objective, settings))
        for settings in BOOSTINGS:
            cases.append(loss_case("boosting", objective, settings))
        cases.append(exact_case(objective))

    # Each case gets one line, so that a change shows well in a diff.
    peers = f"scikit-learn {sklearn.__version__}, XGBoost {xgboost.__version__}"
    print(f'{{"peers": "{peers}", "cases": [')
    print(",\n".join(json.dumps(case) for case in cases))
    print("]}")


if __name__ == "__main__":
    main()
