"""Fixtures of the Python tests, which use the binary that `cargo test` builds."""

import subprocess
from pathlib import Path

import pytest

BINARY = Path(__file__).resolve().parent.parent / "target/debug/volgrid"


@pytest.fixture(scope="session")
def volgrid():
    """Give a function that runs volgrid in a folder, and returns what it printed."""

    def run(folder, *arguments):
        process = subprocess.run(
            [BINARY, *arguments], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
        )
        return process.stdout

    return run
