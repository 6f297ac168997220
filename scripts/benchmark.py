"""Measure volgrid beside its peers in one run, on the same work and one thread each.

    pip install -r scripts/requirements-benchmark.txt
    python scripts/benchmark.py [--data FOLDER] [--only garch family scaling lstm sweep reading]

Without --data the returns are simulated. Exits with 1 if an answer disagrees or a target is missed.
"""

import argparse
import functools
import io
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# The peers' libraries read these when they load.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

ROOT = Path(__file__).resolve().parent.parent
DAYS = 5000
WINDOW = 3500
Array = NDArray[np.float64]


@dataclass
class Row:
    work: str
    peer: str
    unit: str
    ours: float
    theirs: float
    ratio: float
    target: float
    agrees: bool = True
    remark: str = ""


def volgrid(*arguments: object) -> Any:
    command = ["cargo", "bench", "--quiet", "--features", "unstable-bench", "--bench", "speed", "--"]
    done = subprocess.run([*command, *map(str, arguments)], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def volgrid_fits(work: str, returns: Array, size: int, *model: str) -> tuple[float, Array]:
    """Milliseconds a fit, and the log-likelihoods."""
    with tempfile.NamedTemporaryFile() as file:
        returns.astype("<f8").tofile(file.name)
        result = volgrid(work, file.name, size, *model)
    logliks = np.array(result["answer"], dtype=float)
    return 1e3 * result["seconds"] / len(logliks), logliks


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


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
    yield against_arch(work, ours, seconds, fits, 50)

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
    yield against_arch(f"GJR-t refitted daily on {WINDOW} returns", ours, seconds, fits, 200)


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


def torch_epochs(lookback: int, features: int, hidden: int, batch: int, windows: int) -> Callable[[], None]:
    """A function that trains one more epoch."""
    import torch

    torch.set_num_threads(1)
    # Otherwise gradients that fade through time turn subnormal, which would flatter volgrid.
    torch.set_flush_denormal(True)
    torch.manual_seed(1)
    layer, head = torch.nn.LSTM(features, hidden, batch_first=True), torch.nn.Linear(hidden, 1)
    parameters = [*layer.parameters(), *head.parameters()]
    optimiser = torch.optim.AdamW(parameters, lr=1e-3, fused=True)
    inputs, targets = torch.randn(windows, lookback, features), torch.rand(windows, 1)

    def epoch() -> None:
        for rows in torch.randperm(windows).split(batch):
            output = head(layer(inputs[rows])[0][:, -1])
            optimiser.zero_grad()
            (targets[rows] * torch.exp(-output) + output).mean().backward()
            torch.nn.utils.clip_grad_norm_(parameters, 1.0)
            optimiser.step()

    return epoch


def torch_epoch_seconds(*sizes: int) -> float:
    epoch = torch_epochs(*sizes)
    epoch()
    return statistics.median(timed(epoch)[0] for _ in range(5))


def lstm(_: Path | None) -> Iterator[Row]:
    windows = 4096
    targets = {(120, 2, 24, 32): 3, (30, 1, 20, 64): 3, (32, 2, 64, 256): 1.5, (22, 16, 128, 64): 1}
    for sizes, target in targets.items():
        lookback, features, hidden, _batch = sizes
        result = volgrid("lstm", *sizes, windows)
        ours, theirs = windows / result["seconds"], windows / torch_epoch_seconds(*sizes, windows)
        # Two products with every weight, and one more with the recurrent ones.
        flops = lookback * 8 * hidden * (2 * (features + hidden + 1) + hidden)
        remark = f"{ours * flops / 1e9:.0f} GFLOP/s, {result['simd']}"
        finite = result["answer"][0] is not None
        yield Row(f"LSTM training {sizes}", "PyTorch", "windows/s", ours, theirs, ours / theirs, target, finite, remark)


def command(threads: int, *arguments: object) -> tuple[float, float, bytes]:
    """The median seconds of five runs of the binary, its peak memory in MB, and what it printed."""
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    # GNU time forks from a small process; a child of this one would inherit its peak.
    line = ["/usr/bin/time", "-f", "%M", ROOT / "target/release/volgrid", *arguments, "--threads", threads, "--quiet"]
    runs = [timed(lambda: subprocess.run(list(map(str, line)), check=True, capture_output=True)) for _ in range(5)]
    done = runs[0][1]
    return statistics.median(run[0] for run in runs), int(done.stderr.split()[-1]) / 1024, done.stdout


def sweep_once(model: str, threads: int) -> tuple[float, float, Any]:
    """The seconds and peak MB of a sweep of the built-in sample in a new folder, and its trials."""
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(f"[target]\nhorizons = 1\n[[model]]\n{model}")
        line = ["/usr/bin/time", "-f", "%M", str(ROOT / "target/release/volgrid"), "sweep", "grid.toml", "--quiet"]
        line += ["--device", "cpu", "--threads", str(threads)]
        seconds, done = timed(lambda: subprocess.run(line, cwd=folder, check=True, capture_output=True))
        return seconds, int(done.stderr.split()[-1]) / 1024, pd.read_csv(Path(folder, "runs/grid/trials.csv"))


def torch_trial(hidden: int, epochs: int) -> None:
    epoch = torch_epochs(32, 2, hidden, 256, 2785)
    for _ in range(epochs):
        epoch()


def sweep(_: Path | None) -> Iterator[Row]:
    # The grid of robust-svr-lstm, with four learning rates in place of its four dense heads.
    widths, epochs = [128, 64, 32], 3
    grid = f"kind = 'lstm'\nlookback = 32\nbatch = 256\nepochs = {epochs}\nseeds = 1\nvalidation = 0\n[model.grid]\n"
    grid += f"hidden = {widths}\ndropout = [0, 0.2, 0.5]\nlearning_rate = [0.0005, 0.001, 0.002, 0.004]"
    (one, _memory, alone), (two, _memory, together) = sweep_once(grid, 1), sweep_once(grid, 2)
    agrees = alone.equals(together) and list(together["status"]) == ["ok"] * 36
    yield Row("36 LSTM trials on two threads", "one thread", "s", two, one, one / two, 1.8, agrees)
    # Two processes of one thread each suit PyTorch best. They start before the clock does.
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.starmap(torch_trial, [(128, 1)] * 4, chunksize=1)
        trials = [(hidden, epochs) for hidden in widths for _trial in range(12)]
        theirs = timed(lambda: pool.starmap(torch_trial, trials, chunksize=1))[0]
    yield Row("the same", "PyTorch", "s", two, theirs, theirs / two, 2, agrees)

    def networks(threads: int) -> float:
        return sweep_once(grid.split("hidden")[0].replace("= 3\n", "= 15\n") + "hidden = [128]", threads)[0]

    one, two = networks(1), networks(2)
    yield Row("one large training on two threads", "one thread", "s", two, one, one / two, 1.5)

    def trivial(count: int) -> tuple[float, float, Any]:
        return sweep_once(f"kind = 'ewma'\n[model.grid]\nlambda = {np.linspace(0.8, 0.99, count).tolist()}", 1)

    few, (seconds, megabytes, rows) = trivial(1000)[1], trivial(10_000)
    remark = f"{megabytes:.0f} MB, and {few:.0f} MB for 1,000"
    each = 1e3 * seconds / 10_000
    yield Row("10,000 EWMA trials", "the limit", "ms a trial", each, 2, 2 / each, 1, len(rows) == 10_000, remark)


def pandas_realized(path: Path) -> Any:
    """What `volgrid realize` writes, but for the realized kernel and the range estimators."""
    bars = pd.read_csv(path, usecols=range(5), parse_dates=["time"], date_format="ISO8601", index_col="time")
    day, level = bars.index.floor("D"), 100 * np.log(bars["close"])
    daily = bars.groupby(day).agg({"open": "first", "high": "max", "low": "min", "close": "last"})
    daily["rv"] = (level.groupby(day).diff(5) ** 2).groupby(day).sum() / 5
    sparse = level.resample("5min").last().ffill()
    day = sparse.index.floor("D")
    r = sparse.groupby(day).diff().fillna(sparse - 100 * np.log(daily["open"]).reindex(day).to_numpy())
    terms = {"rv_plain": r**2, "rv_down": r.clip(upper=0) ** 2, "rv_up": r.clip(lower=0) ** 2, "rq": r**4}
    terms["bpv"] = np.pi / 2 * (r * r.groupby(day).shift()).abs()
    daily = daily.join(pd.DataFrame(terms).groupby(day).sum())
    daily["rq"] *= r.groupby(day).size() / 3
    return daily


def reading(data: Path | None) -> Iterator[Row]:
    if not data:
        print("The reading suite needs --data.", file=sys.stderr)
        return

    def peer(work: Callable[[], Any]) -> tuple[float, Any]:
        runs = [timed(work) for _ in range(3)]
        return statistics.median(run[0] for run in runs), runs[0][1]

    files = sorted((data / "stocks").iterdir())
    result = volgrid("load", (data / "stocks").resolve())
    theirs, frames = peer(lambda: [pd.read_csv(path, parse_dates=["Date"], date_format="ISO8601") for path in files])
    agrees = np.allclose(result["answer"], [100 * np.log(frame["Adj Close"]).diff().iloc[-1] for frame in frames])
    ours = result["seconds"]
    yield Row(f"load {len(files)} daily files", "pandas", "s", ours, theirs, theirs / ours, 1, agrees)

    minutes = data / "xbtusd_1min.csv.gz"
    theirs, daily = peer(lambda: pandas_realized(minutes))
    # Only the second is held to the target: pandas cannot use another core, and volgrid does unasked.
    for threads, target in [(1, 1), (2, 3)]:
        ours, megabytes, printed = command(threads, "realize", minutes)
        own = pd.read_csv(io.BytesIO(printed))
        same = ["close", "rv", "rv_plain", "rv_down", "rv_up", "rq", "bpv"]
        agrees = np.allclose(own[same], daily[same], rtol=1e-8) and megabytes < 100
        work = f"realize {minutes.name} on {threads} of 2 threads"
        yield Row(work, "pandas", "s", ours, theirs, theirs / ours, target, agrees, f"{megabytes:.0f} MB")


SUITES = {"garch": garch, "family": family, "scaling": scaling, "lstm": lstm, "sweep": sweep, "reading": reading}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--data", type=Path, help="a folder with stocks/ (daily files from Yahoo) and xbtusd_1min.csv.gz"
    )
    parser.add_argument("--only", nargs="+", choices=SUITES, default=list(SUITES))
    arguments = parser.parse_args()

    print("| work | peer | unit | volgrid | peer's | ratio | target | |\n|---|---|---|---|---|---|---|---|")
    failed = False
    for name in arguments.only:
        for row in SUITES[name](arguments.data):
            verdict = "DISAGREES " if not row.agrees else "" if row.ratio >= row.target else "MISSED "
            failed |= bool(verdict)
            figures = " | ".join(
                f"{value:,.0f}" if value >= 1000 else f"{value:.3g}" for value in (row.ours, row.theirs)
            )
            ratios = f"{row.ratio:.1f}x | {row.target:g}x"
            print(
                f"| {row.work} | {row.peer} | {row.unit} | {figures} | {ratios} | {verdict}{row.remark} |", flush=True
            )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
