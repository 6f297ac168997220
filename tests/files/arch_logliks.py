"""Write arch_logliks.csv: the log-likelihood that Python's arch reaches on each stock, under each model and density.

    python tests/files/arch_logliks.py STOCKS > tests/files/arch_logliks.csv

A cell is empty where arch did not converge, or ended outside its own constraints.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

MODELS = {
    "garch": {},
    "gjr": {"o": 1},
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"o": 1, "vol": "EGARCH"},
    "aparch": {"o": 1, "vol": "APARCH"},
}
DENSITIES = {"normal": "normal", "t": "t", "skew-t": "skewt", "ged": "ged"}


def loglik(returns, model, density):
    fit = arch_model(returns, dist=DENSITIES[density], rescale=False, **MODELS[model]).fit(disp="off")
    process = fit.model.volatility
    weights, floors = process.constraints()
    inside = np.all(weights @ fit.params.to_numpy()[1 : 1 + process.num_params] - floors > -1e-6)
    return f"{fit.loglikelihood:.3f}" if fit.convergence_flag == 0 and inside else ""


warnings.simplefilter("ignore")
pairs = [(model, density) for model in MODELS for density in DENSITIES]
print("series", *(" ".join(pair) for pair in pairs), sep=",")
for path in sorted(Path(sys.argv[1]).iterdir()):
    returns = 100 * np.diff(np.log(pd.read_csv(path)["Adj Close"].dropna().to_numpy()))
    print(path.name.split(".csv")[0], *(loglik(returns, *pair) for pair in pairs), sep=",", flush=True)
