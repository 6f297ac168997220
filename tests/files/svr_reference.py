"""Write svr_reference.json: simulated rows, and what scikit-learn's SVR and NuSVR predict after fitting them.

    python tests/files/svr_reference.py > tests/files/svr_reference.json

The models are fitted to the rows that have a target, and predict the others.
"""

import json

import numpy as np
from numpy.typing import NDArray
from sklearn.svm import SVR, NuSVR

# Were nu * FITTED / 2 whole, a range of intercepts could be optimal, and rounding would choose among them.
FITTED = 599
PREDICTED = 20
TOLERANCE = 1e-6
TUBES = [("nu", 0.05), ("nu", 0.5), ("nu", 1.0), ("epsilon", 0.0), ("epsilon", 0.2)]
# Kernel, gamma and C.
MODELS = [("rbf", 0.05, 0.03), ("rbf", 0.5, 15.0), ("rbf", 200.0, 1.0), ("linear", 0.0, 0.05), ("linear", 0.0, 2.0)]


def simulate(days: int) -> NDArray[np.float64]:
    """Squared returns and realized variances under stochastic volatility."""
    random = np.random.default_rng(1)
    log_variance = np.zeros(days)
    for day in range(1, days):
        log_variance[day] = 0.95 * log_variance[day - 1] + 0.25 * random.normal()
    noise = np.column_stack([random.normal(size=days) ** 2, random.lognormal(sigma=0.3, size=days)])
    return np.round(np.exp(log_variance)[:, None] * noise, 3)


def main() -> None:
    rows = simulate(FITTED + PREDICTED)
    targets = rows[1 : FITTED + 1, 1]
    cases: list[dict[str, object]] = []
    for kernel, gamma, c in MODELS:
        for tube, size in TUBES:
            model = (NuSVR if tube == "nu" else SVR)(kernel=kernel, gamma=gamma, C=c, tol=TOLERANCE, **{tube: size})
            predictions = model.fit(rows[:FITTED], targets).predict(rows[FITTED:]).round(6).tolist()
            cases.append({"kernel": kernel, "gamma": gamma, "c": c, tube: size, "predictions": predictions})
    reference = {"tolerance": TOLERANCE, "features": rows.ravel().tolist(), "targets": targets.tolist(), "cases": cases}
    print(json.dumps(reference, separators=(",", ":")))


if __name__ == "__main__":
    main()
