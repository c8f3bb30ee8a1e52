"""Simulated devices, and the command line that the package is compared with."""

import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import pufkit

ROOT = Path(__file__).resolve().parents[2]

Reals = NDArray[np.float64]
Command = Callable[..., Any]


@pytest.fixture(scope="session")
def profile() -> pufkit.Profile:
    return pufkit.design(snr=20, nodes=256)


@pytest.fixture(scope="session")
def short_profile() -> pufkit.Profile:
    """A profile that is quick to simulate, with many errors at 14 dB."""
    return pufkit.design(snr=20, nodes=128, regions=16, subregions=2, list=1)


@pytest.fixture
def rng() -> np.random.Generator:
    return np.random.default_rng(1)


@pytest.fixture
def chip(rng: np.random.Generator) -> Reals:
    return rng.normal(size=256)


@pytest.fixture
def noisy(rng: np.random.Generator, chip: Reals) -> Reals:
    """A later readout of the chip, at 26 dB."""
    return chip + rng.normal(0, 0.05, chip.shape)


@pytest.fixture(scope="session")
def batch() -> Reals:
    """Counts (device, readout, node) at 30 dB."""
    rng = np.random.default_rng(2)
    return rng.normal(5e4, 100, (24, 1, 128)) + rng.normal(0, 100 * 10**-1.5, (24, 3, 128))


@pytest.fixture
def cli(tmp_path: Path) -> Command:
    """Runs the command that PUFKIT_CLI names, or else cargo's, in `tmp_path`. Gives its JSON."""
    target = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
    binary = os.environ.get("PUFKIT_CLI", target / "debug" / "pufkit")
    assert Path(binary).is_file(), "the command is not built; run cargo build"

    def run(line: str) -> Any:
        done = subprocess.run(
            [binary, *line.split(), "--json"], cwd=tmp_path, capture_output=True, check=False
        )
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    return run
