"""Measure volgrid beside its peers in one run, on the same work and threads.

    pip install -r scripts/requirements-benchmark.txt
    python scripts/benchmark.py [--data FOLDER] [--only SUITE ...]

Without --data the returns are simulated. It prints a Markdown table, and exits with 1 if an answer
disagrees or a target is missed.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from suites import commands, comparison, econometric, files, learners, networks, sweeps
from suites.common import Measurement

# Each suite takes the folder of --data, if there is one, and yields the rows of the table.
SUITES: dict[str, Callable[[Path | None], Iterator[Measurement]]] = {
    "garch": econometric.garch,
    "family": econometric.family,
    "scaling": econometric.scaling,
    "lstm": networks.lstm,
    "sweep": sweeps.sweep,
    "svr": learners.svr,
    "trees": learners.trees,
    "confidence": comparison.confidence,
    "reading": files.reading,
    "commands": commands.commands,
}
COLUMNS = "| work | peer | unit | volgrid | peer's | ratio | target | |"
RULE = "|---|---|---|---|---|---|---|---|"


def verdict_of(measurement: Measurement) -> str:
    """Return the word that flags a bad measurement, or an empty text for a good one."""
    if not measurement.agrees:
        return "DISAGREES "
    if measurement.speedup >= measurement.target and measurement.meets_other_targets:
        return ""
    return "MISSED "


def format_figure(value: float) -> str:
    """Give a large figure in whole numbers, and a small one to three digits."""
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def table_row(measurement: Measurement) -> str:
    cells = [
        measurement.work,
        measurement.peer,
        measurement.unit,
        format_figure(measurement.ours),
        format_figure(measurement.theirs),
        f"{measurement.speedup:.1f}x",
        f"{measurement.target:g}x",
        verdict_of(measurement) + measurement.remark,
    ]
    return f"| {' | '.join(cells)} |"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--data",
        type=Path,
        help="a folder with stocks/ (daily files from Yahoo), ibm.csv, spx_realized.csv "
        "and xbtusd_1min.csv.gz",
    )
    parser.add_argument("--only", nargs="+", choices=SUITES, default=list(SUITES))
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    print(COLUMNS)
    print(RULE)
    status = 0
    for name in arguments.only:
        for measurement in SUITES[name](arguments.data):
            print(table_row(measurement), flush=True)
            if verdict_of(measurement):
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
