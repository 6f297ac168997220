"""Write svr_reference.json: simulated rows, and what scikit-learn's SVR and NuSVR make of them.

    python tests/files/svr_reference.py > tests/files/svr_reference.json

The models are fitted to the rows that have a target, and predict the others.
"""

import json

import numpy as np
from numpy.typing import NDArray
from sklearn.svm import SVR, NuSVR

# If nu * FITTED_ROWS / 2 were whole, a range of intercepts could be optimal, and rounding would
# choose among them.
FITTED_ROWS = 599
PREDICTED_ROWS = 20
TOLERANCE = 1e-6
# A tube is set by the share of support vectors, nu, or by its width, epsilon.
TUBES = [{"nu": 0.05}, {"nu": 0.5}, {"nu": 1.0}, {"epsilon": 0.0}, {"epsilon": 0.2}]
MODELS = [
    {"kernel": "rbf", "gamma": 0.05, "c": 0.03},
    {"kernel": "rbf", "gamma": 0.5, "c": 15.0},
    {"kernel": "rbf", "gamma": 200.0, "c": 1.0},
    {"kernel": "linear", "gamma": 0.0, "c": 0.05},
    {"kernel": "linear", "gamma": 0.0, "c": 2.0},
]


def simulate(days: int) -> NDArray[np.float64]:
    """Return each day's squared return and realized variance, under stochastic volatility."""
    random = np.random.default_rng(1)
    log_variance = np.zeros(days)
    for day in range(1, days):
        log_variance[day] = 0.95 * log_variance[day - 1] + 0.25 * random.normal()
    variance = np.exp(log_variance)
    squared_returns = variance * random.normal(size=days) ** 2
    realized = variance * random.lognormal(sigma=0.3, size=days)
    return np.round(np.column_stack([squared_returns, realized]), 3)


def main() -> None:
    rows = simulate(FITTED_ROWS + PREDICTED_ROWS)
    # A row's target is the next day's realized variance.
    targets = rows[1 : FITTED_ROWS + 1, 1]

    cases = []
    for model in MODELS:
        for tube in TUBES:
            regressor_class = NuSVR if "nu" in tube else SVR
            regressor = regressor_class(
                kernel=model["kernel"], gamma=model["gamma"], C=model["c"], tol=TOLERANCE, **tube
            )
            regressor.fit(rows[:FITTED_ROWS], targets)
            predictions = regressor.predict(rows[FITTED_ROWS:]).round(6).tolist()
            cases.append({**model, **tube, "predictions": predictions})

    reference = {
        "tolerance": TOLERANCE,
        "features": rows.ravel().tolist(),
        "targets": targets.tolist(),
        "cases": cases,
    }
    print(json.dumps(reference, separators=(",", ":")))


if __name__ == "__main__":
    main()
