"""Fits of the GARCH family, against those of arch and scivol."""

import functools
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .common import Array, Measurement, Timing, numbers_file, run_speed, timed

# Each series has this many returns, and a daily refit sees a window of them.
DAYS = 5000
WINDOW = 3500
SIMULATED_SERIES = 256
# This is the mean of the simulated returns, in percent.
DAILY_DRIFT = 0.04
# volgrid's log-likelihood may lie this far below arch's, and still count as the same peak.
LOGLIK_TOLERANCE = 0.01

# These are the arguments of arch_model that give each of volgrid's kinds.
ARCH_MODELS: dict[str, dict[str, Any]] = {
    "garch": {},
    "gjr": {"o": 1},
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"o": 1, "vol": "EGARCH"},
    "aparch": {"o": 1, "vol": "APARCH"},
}


def simulated_returns(series: int = SIMULATED_SERIES) -> Array:
    """Return percent returns from a GJR with t shocks, with a row of DAYS for each series."""
    degrees_of_freedom = 7
    to_unit_variance = np.sqrt((degrees_of_freedom - 2) / degrees_of_freedom)
    draws = np.random.default_rng(1).standard_t(degrees_of_freedom, (DAYS, series))
    shocks = draws * to_unit_variance
    variance = np.full(series, 1.5)
    for day in range(DAYS):
        shocks[day] *= np.sqrt(variance)
        reaction = 0.03 + 0.1 * (shocks[day] < 0)
        variance = 0.03 + reaction * shocks[day] ** 2 + 0.9 * variance
    return np.ascontiguousarray(DAILY_DRIFT + shocks.T)


def panel_of_returns(data: Path | None) -> Array:
    """Return the last DAYS percent returns of each stock that has so many, or simulated ones."""
    if not data:
        return simulated_returns()
    rows = []
    for path in sorted((data / "stocks").iterdir()):
        prices = pd.read_csv(path)["Adj Close"].dropna()
        if len(prices) > DAYS:
            rows.append(100 * np.diff(np.log(prices))[-DAYS:])
    return np.array(rows)


@dataclass
class Fits:
    """volgrid's time for each fit of a batch, and the fits' log-likelihoods."""

    milliseconds: float
    logliks: Array


def volgrid_fits(subcommand: str, returns: Array, *arguments: object) -> Fits:
    with numbers_file(returns) as path:
        result = run_speed(subcommand, path, *arguments)
    logliks = np.array(result["answer"], dtype=float)
    return Fits(1e3 * result["seconds"] / len(logliks), logliks)


def cold_gjr_fits(returns: Array, days: int = DAYS) -> Fits:
    """Fit GJR-t to each stretch of `days` returns, from the default starting values."""
    return volgrid_fits("cold", returns, days, "gjr", "t")


def arch_fit(returns: Array, model: str = "gjr", density: str = "t", start: Any = None) -> Any:
    from arch import arch_model

    distribution = density.replace("-", "")
    specification = arch_model(returns, dist=distribution, rescale=False, **ARCH_MODELS[model])
    return specification.fit(disp="off", starting_values=start, show_warning=False)


def arch_cold_fits(panel: Array, model: str = "gjr", density: str = "t") -> list[Any]:
    return [arch_fit(returns, model, density) for returns in panel]


def arch_daily_refits(returns: Array) -> list[Any]:
    """Fit each rolling window, starting from the estimates of the one before."""
    fits = [arch_fit(returns[:WINDOW])]
    for first_day in range(1, DAYS - WINDOW + 1):
        fits.append(arch_fit(returns[first_day : first_day + WINDOW], start=fits[-1].params))
    return fits


def is_sound(fit: Any) -> bool:
    """Tell whether arch converged, and ended within its constraints."""
    weights, floors = fit.model.volatility.constraints()
    # The parameters of the variance follow the mean.
    variance_parameters = fit.params.to_numpy()[1 : 1 + weights.shape[1]]
    is_feasible = np.all(weights @ variance_parameters - floors > -1e-6)
    return bool(fit.convergence_flag == 0 and is_feasible)


def against_arch(work: str, ours: Fits, peer: Timing, *, target: float) -> Measurement:
    """Compare with a list of arch's fits. volgrid must reach each sound one's likelihood."""
    arch_fits = peer.answer
    leads = ours.logliks[: len(arch_fits)] - np.array([fit.loglikelihood for fit in arch_fits])
    leads = leads[[is_sound(fit) for fit in arch_fits]]
    return Measurement(
        work=work,
        peer="arch",
        unit="ms a fit",
        ours=ours.milliseconds,
        theirs=1e3 * peer.seconds / len(arch_fits),
        target=target,
        agrees=bool(np.all(leads >= -LOGLIK_TOLERANCE) and np.all(np.isfinite(ours.logliks))),
        remark=f"log-likelihood minus arch's: {leads.min():+.1e} to {leads.max():+.1e}",
    )


def against_scivol(work: str, milliseconds: float, panel: Array, *, target: float) -> Measurement:
    """Compare volgrid's time for a fit of GJR-t with scivol's on these series."""
    import scivol

    scivol.settings.show_progress = False
    specification = scivol.GJRGARCH(1, 1) + scivol.StudentT()
    # The first fit only warms up.
    specification.fit(panel[0])
    # scivol's GJR has no mean, so it is given centred returns and estimates one parameter fewer.
    peer = timed(lambda: [specification.fit(returns - returns.mean()) for returns in panel])
    return Measurement(
        work=work,
        peer="scivol",
        unit="ms a fit",
        ours=milliseconds,
        theirs=1e3 * peer.seconds / len(panel),
        target=target,
    )


def garch(data: Path | None) -> Iterator[Measurement]:
    """Time GJR-t on a whole panel, on one series at a time, and refitted daily."""
    panel = panel_of_returns(data)
    work = f"GJR-t, {len(panel)} series of {DAYS} returns, cold"
    batch = cold_gjr_fits(panel)
    # The first fit only warms up.
    arch_fit(panel[0])
    yield against_arch(work, batch, timed(lambda: arch_cold_fits(panel)), target=100)
    yield against_scivol(work, batch.milliseconds, panel, target=10)

    few = panel[:16]
    work = f"GJR-t, one series at a time, the first {len(few)}"
    milliseconds = statistics.mean(cold_gjr_fits(returns).milliseconds for returns in few)
    yield against_scivol(work, milliseconds, few, target=2)

    work = f"GJR-t refitted daily on {WINDOW} returns"
    refits = volgrid_fits("refit", panel[0], WINDOW)
    yield against_arch(work, refits, timed(lambda: arch_daily_refits(panel[0])), target=500)


def family(data: Path | None) -> Iterator[Measurement]:
    """Time each model that arch has too, under each density."""
    # Importing arch takes a while, and must not count toward its first row.
    import arch  # noqa: F401

    panel = panel_of_returns(data)[:64]
    for model in ARCH_MODELS:
        target = 50 if model in ("garch", "gjr") else 30
        for density in ("normal", "t", "skew-t", "ged"):
            work = f"{model}, {density}, {len(panel)} series"
            ours = volgrid_fits("cold", panel, DAYS, model, density)
            peer = timed(functools.partial(arch_cold_fits, panel, model, density))
            yield against_arch(work, ours, peer, target=target)


def scaling(_data: Path | None) -> Iterator[Measurement]:
    """Time a day of data within ten times the work. Linear growth gives a ratio of 1."""
    base = cold_gjr_fits(simulated_returns())
    large_panel = simulated_returns(10 * SIMULATED_SERIES)
    for dimension, days in [("series", DAYS), ("length", 10 * DAYS)]:
        yield Measurement(
            work=f"GJR-t, ten times the {dimension}",
            peer="itself",
            unit=f"ms for {DAYS} days",
            ours=cold_gjr_fits(large_panel, days).milliseconds * DAYS / days,
            theirs=base.milliseconds,
            target=0.8,
        )
