"""Write arch_logliks.csv: the log-likelihood that Python's arch reaches on each stock.

    python tests/files/arch_logliks.py STOCKS > tests/files/arch_logliks.csv

There is a column for each model and density. A cell is empty where arch did not converge, or ended
outside its constraints.
"""

import itertools
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

# These give arch's arguments for each of volgrid's names.
MODELS = {
    "garch": {},
    "gjr": {"o": 1},
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"o": 1, "vol": "EGARCH"},
    "aparch": {"o": 1, "vol": "APARCH"},
}
DENSITIES = {"normal": "normal", "t": "t", "skew-t": "skewt", "ged": "ged"}


def is_within_constraints(fit):
    process = fit.model.volatility
    weights, floors = process.constraints()
    # The parameters of the variance follow the mean.
    variance_parameters = fit.params.to_numpy()[1 : 1 + process.num_params]
    return np.all(weights @ variance_parameters - floors > -1e-6)


def loglik_cell(returns, model, density):
    specification = arch_model(returns, dist=DENSITIES[density], rescale=False, **MODELS[model])
    fit = specification.fit(disp="off")
    if fit.convergence_flag != 0 or not is_within_constraints(fit):
        return ""
    return f"{fit.loglikelihood:.3f}"


def main():
    warnings.simplefilter("ignore")
    columns = list(itertools.product(MODELS, DENSITIES))
    names = [f"{model} {density}" for model, density in columns]
    print("series", *names, sep=",")
    for path in sorted(Path(sys.argv[1]).iterdir()):
        series, _, _ = path.name.partition(".csv")
        prices = pd.read_csv(path)["Adj Close"].dropna().to_numpy()
        returns = 100 * np.diff(np.log(prices))
        cells = [loglik_cell(returns, model, density) for model, density in columns]
        print(series, *cells, sep=",", flush=True)


if __name__ == "__main__":
    main()
