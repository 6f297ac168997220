"""Measure volgrid beside its peers in one run, on the same work and threads.

    pip install -r scripts/requirements-benchmark.txt
    python scripts/benchmark.py [--data FOLDER] [--only SUITE ...]

Without --data the returns are simulated. Exits with 1 if an answer disagrees or a target is missed.
"""

import argparse
import sys
from pathlib import Path

from suites.commands import commands
from suites.comparison import confidence
from suites.econometric import family, garch, scaling
from suites.files import reading
from suites.learners import svr, trees
from suites.networks import lstm, sweep

ALL = (garch, family, scaling, lstm, sweep, svr, trees, confidence, reading, commands)
SUITES = {suite.__name__: suite for suite in ALL}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--data",
        type=Path,
        help="a folder with stocks/ (daily files from Yahoo), ibm.csv, spx_realized.csv and xbtusd_1min.csv.gz",
    )
    parser.add_argument("--only", nargs="+", choices=SUITES, default=list(SUITES))
    arguments = parser.parse_args()

    print("| work | peer | unit | volgrid | peer's | ratio | target | |\n|---|---|---|---|---|---|---|---|")
    failed = False
    for name in arguments.only:
        for row in SUITES[name](arguments.data):
            met = row.ratio >= row.target and row.meets_other_targets
            verdict = "DISAGREES " if not row.agrees else "" if met else "MISSED "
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
