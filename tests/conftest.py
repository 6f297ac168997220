"""The Python tests use the binary that `cargo test` builds."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def volgrid():
    def call(folder, *arguments):
        line = [ROOT / "target/debug/volgrid", *arguments]
        return subprocess.run(line, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    return call
