"""A researcher's own frozen sets, limits, labels and source."""

import pickle

import numpy as np
import pytest

import pufkit

pytestmark = pytest.mark.filterwarnings("ignore::pufkit.DesignWarning")


def test_a_preset_rebuilt_from_its_frozen_sets_gives_the_same_counts():
    preset = pufkit.design(preset="paper-8-uniform", nodes=256, subregions=2, snr=15)
    own = pufkit.design(
        snr=15, frozen=preset.frozen(), subregions=2, list=1, helper_scheme="conversion"
    )
    first, second = (pufkit.simulate(each, snr=13, words=4000)[0].errors for each in (preset, own))
    assert first == second > 50


def test_own_regions_give_a_charged_profile_that_travels_and_enrols():
    regions = pufkit.Regions(4, 2, limits=[-1, 0, 1], labelling=[2, 1, 0, 3])
    assert pickle.loads(pickle.dumps(regions)).quantise([-2, 2])[0].tolist() == [2, 3]
    profile = pickle.loads(pickle.dumps(pufkit.design(snr=22, nodes=300, regions=regions)))
    assert 128 < profile.secure_bits < profile.message_bits - 29
    rng = np.random.default_rng(1)
    chip = rng.normal(size=300)
    helper, key = pufkit.enroll(profile, chip)
    assert pufkit.reproduce(profile, helper, chip + rng.normal(0, 0.05, 300)) == key


def test_an_own_source_is_cut_at_its_quantiles():
    regions = pufkit.Regions(4, quantiles=[-2, 0, 1])
    assert regions.limits.tolist() == [-1, 0, 0.5]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pufkit.Regions(4, limits=[0]), "one fewer"),
        (lambda: pufkit.Regions(2, limits=[0], quantiles=[0, 1]), "give one of"),
        (lambda: pufkit.Regions(2, limits=[[0]]), "one axis"),
        (lambda: pufkit.Regions(4, labelling=[0, 1, 1, 2]), "once"),
        (lambda: pufkit.design(snr=20, frozen=[1, 0]), "shape"),
        (lambda: pufkit.design(frozen=np.eye(2, 64)), "needs snr"),
        (lambda: pufkit.design(snr=20, frozen=np.eye(2, 64), regions=8), "3 levels"),
        (lambda: pufkit.design(snr=20, frozen=np.eye(2, 64), pair=1), "does not take"),
        (lambda: pufkit.design(np.ones((9, 2, 64)), frozen=np.eye(2, 64)), "data"),
    ],
)
def test_a_faulty_part_is_named(call, cause):
    with pytest.raises(pufkit.InputError, match=cause):
        call()
