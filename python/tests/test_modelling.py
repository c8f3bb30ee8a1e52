"""Tables of challenges and enrolment under several conditions, on simulated devices."""

from pathlib import Path

import numpy as np
import pytest

import pufkit


def test_a_table_of_challenges_is_an_array_or_a_file(tmp_path: Path) -> None:
    rng = np.random.default_rng(1)
    table = rng.choice([-1, 1], size=(160, 64))
    data = rng.normal(size=(40, 1, 64)) @ table.T + rng.normal(0, 0.05, (40, 4, 160))
    with pytest.raises(pufkit.RefusedError, match="`challenges`"):
        pufkit.design(data)
    with pytest.warns(pufkit.DesignWarning, match="fixed offset and gain"):
        profile = pufkit.design(data, challenges=table, margin=0, regions=64, subregions=2)
    assert (profile.nodes, profile.raw_values) == (64, 160)
    helper, key = pufkit.enroll(profile, data[0, 0])
    assert pufkit.reproduce(profile, helper, data[0, 1]) == key

    np.savetxt(tmp_path / "table.csv", table, delimiter=",")
    assert pufkit.analyze(data, challenges=tmp_path / "table.csv").nodes == 64
    for wrong, cause in [(table.T, "transposed"), (table[0], "shape"), (table[::-1], "describe")]:
        with pytest.raises(pufkit.InputError, match=cause):
            pufkit.design(data, challenges=wrong)


def test_enrolment_averages_the_conditions_that_are_named() -> None:
    rng = np.random.default_rng(2)
    own, drift = rng.normal(size=(2, 30, 1, 256))
    data = {
        f"{degrees} C": own + 0.002 * degrees * drift + rng.normal(0, 0.02, own.shape)
        for degrees in (0, 40, 80)
    }
    analysis = pufkit.analyze(data, pair=0, transform="none")
    assert analysis.enrolment_choices[0].gain_bits > 100
    assert [size.key_bits for size in analysis.key_sizes] == [128, 256]
    profile = pufkit.design(data, enrol_conditions=[0, 80], pair=0, transform="none")
    assert analysis.expected is not None
    assert profile.secure_bits > analysis.expected.secure_bits + 100
    trial = pufkit.evaluate(profile, data, enrol_conditions="0 C,80 C", impostors=0)
    assert (trial.attempts, trial.failures) == (30, 0)
    with pytest.warns(pufkit.DesignWarning, match="each of 2 conditions"):
        pufkit.enroll(profile, data["0 C"][0])
