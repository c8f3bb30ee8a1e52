"""Lists over 128, on the golden profile that has one. Its readouts are simulated."""

import numpy as np
import pytest
from conftest import ROOT

import pufkit

GOLDEN = ROOT / "crates/pufkit/tests/golden/long"


def test_the_golden_helper_gives_its_key() -> None:
    profile = pufkit.Profile.load(GOLDEN.with_suffix(".json"))
    first, later = np.loadtxt(GOLDEN.with_suffix(".txt"), unpack=True)
    helper = GOLDEN.with_suffix(".helper").read_bytes()
    key = pufkit.reproduce(profile, helper, later, context="golden")
    assert key.hex() == GOLDEN.with_suffix(".key").read_text().strip()
    helper, key = pufkit.enroll(profile, first)
    assert pufkit.reproduce(profile, helper, later) == key


def test_a_design_takes_a_long_list() -> None:
    assert pufkit.design(snr=20, nodes=256, regions=16, subregions=2, list=1024).list == 1024


def test_a_list_too_large_for_its_code_is_refused() -> None:
    code, llrs = pufkit.PolarCode(np.arange(65536) < 65530), np.ones(65536, np.float32)
    with pytest.raises(pufkit.InputError, match="at most 512"):
        code.decode(llrs, list=513)
    assert not code.decode(llrs, list=129).any()
