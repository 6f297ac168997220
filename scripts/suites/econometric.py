"""The GARCH family against arch and scivol."""

import functools
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .common import Array, Row, timed, volgrid

DAYS = 5000
WINDOW = 3500


def volgrid_fits(work: str, returns: Array, size: int, *model: str) -> tuple[float, Array]:
    """Milliseconds a fit, and the log-likelihoods."""
    with tempfile.NamedTemporaryFile() as file:
        returns.astype("<f8").tofile(file.name)
        result = volgrid(work, file.name, size, *model)
    logliks = np.array(result["answer"], dtype=float)
    return 1e3 * result["seconds"] / len(logliks), logliks


def panel(stocks: Path | None, times: int = 1) -> Array:
    """Percent returns, a row of DAYS for each series."""
    if stocks:
        prices = [pd.read_csv(path)["Adj Close"].dropna() for path in sorted(stocks.iterdir())]
        return np.array([100 * np.diff(np.log(own))[-DAYS:] for own in prices if len(own) > DAYS])
    shocks = np.random.default_rng(1).standard_t(7, (DAYS, 256 * times)) * np.sqrt(5 / 7)
    variance = np.full(256 * times, 1.5)
    for today in shocks:
        today *= np.sqrt(variance)
        variance = 0.03 + (0.03 + 0.1 * (today < 0)) * today**2 + 0.9 * variance
    return np.ascontiguousarray(0.04 + shocks.T)


def is_sound(fit: Any) -> bool:
    """Whether arch converged within its own constraints."""
    weights, floors = fit.model.volatility.constraints()
    own = fit.params.to_numpy()[1 : 1 + weights.shape[1]]
    return bool(fit.convergence_flag == 0 and np.all(weights @ own - floors > -1e-6))


def against_arch(work: str, ours: tuple[float, Array], seconds: float, fits: list[Any], target: float) -> Row:
    theirs = 1e3 * seconds / len(fits)
    lead = ours[1][: len(fits)] - np.array([fit.loglikelihood for fit in fits])
    lead = lead[[is_sound(fit) for fit in fits]]
    agrees = bool(np.all(lead >= -0.01) and np.all(np.isfinite(ours[1])))
    remark = f"log-likelihood minus arch's: {lead.min():+.1e} to {lead.max():+.1e}"
    return Row(work, "arch", "ms a fit", ours[0], theirs, theirs / ours[0], target, agrees, remark)


def garch(data: Path | None) -> Iterator[Row]:
    import scivol
    from arch import arch_model

    def arch_fit(returns: Array, start: Any = None) -> Any:
        model = arch_model(returns, p=1, o=1, q=1, dist="t", rescale=False)
        return model.fit(disp="off", starting_values=start, show_warning=False)

    series = panel(data / "stocks" if data else None)
    work = f"GJR-t, {len(series)} series of {DAYS} returns, cold"
    ours = volgrid_fits("cold", series, DAYS, "gjr", "t")
    arch_fit(series[0])
    seconds, fits = timed(lambda: [arch_fit(own) for own in series])
    yield against_arch(work, ours, seconds, fits, 100)

    # scivol's GJR has no mean, so it is given centred returns and estimates one parameter fewer.
    scivol.settings.show_progress = False
    spec = scivol.GJRGARCH(1, 1) + scivol.StudentT()
    spec.fit(series[0])
    seconds, _ = timed(lambda: [spec.fit(own - own.mean()) for own in series])
    theirs = 1e3 * seconds / len(series)
    yield Row(work, "scivol", "ms a fit", ours[0], theirs, theirs / ours[0], 10)

    few = series[:16]
    alone = statistics.mean(volgrid_fits("cold", own, DAYS, "gjr", "t")[0] for own in few)
    theirs = 1e3 * timed(lambda: [spec.fit(own - own.mean()) for own in few])[0] / len(few)
    yield Row(
        f"GJR-t, one series at a time, the first {len(few)}", "scivol", "ms a fit", alone, theirs, theirs / alone, 2
    )

    def arch_refits() -> list[Any]:
        fits = [arch_fit(series[0, :WINDOW])]
        for start in range(1, DAYS - WINDOW + 1):
            fits.append(arch_fit(series[0, start : start + WINDOW], fits[-1].params))
        return fits

    ours = volgrid_fits("refit", series[0], WINDOW)
    seconds, fits = timed(arch_refits)
    yield against_arch(f"GJR-t refitted daily on {WINDOW} returns", ours, seconds, fits, 500)


ARCH_MODELS: dict[str, dict[str, Any]] = {
    "garch": {},
    "gjr": {"o": 1},
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"o": 1, "vol": "EGARCH"},
    "aparch": {"o": 1, "vol": "APARCH"},
}


def family(data: Path | None) -> Iterator[Row]:
    from arch import arch_model

    def arch_fits(model: str, density: str) -> list[Any]:
        each = (arch_model(own, dist=density.replace("-", ""), rescale=False, **ARCH_MODELS[model]) for own in series)
        return [own.fit(disp="off", show_warning=False) for own in each]

    series = panel(data / "stocks" if data else None)[:64]
    for model in ARCH_MODELS:
        for density in ("normal", "t", "skew-t", "ged"):
            ours = volgrid_fits("cold", series, DAYS, model, density)
            seconds, fits = timed(functools.partial(arch_fits, model, density))
            target = 50 if model in ("garch", "gjr") else 30
            yield against_arch(f"{model}, {density}, {len(series)} series", ours, seconds, fits, target)


def scaling(_: Path | None) -> Iterator[Row]:
    """The time a day of ten times the work, against that of the usual. Linear growth gives a ratio of 1."""
    series = panel(None)
    usual = volgrid_fits("cold", series, DAYS, "gjr", "t")[0]
    for work, days in [("series", DAYS), ("length", 10 * DAYS)]:
        ours = volgrid_fits("cold", panel(None, 10), days, "gjr", "t")[0] * DAYS / days
        yield Row(f"GJR-t, ten times the {work}", "itself", f"ms for {DAYS} days", ours, usual, usual / ours, 0.8)
