"""Designs, profiles, data sets and reports."""

import json
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import Reals

import pufkit
from pufkit import Dataset, Profile


def test_the_inverse_questions_are_answered() -> None:
    fixed: dict[str, Any] = {"regions": 16, "subregions": 2}
    nodes = pufkit.design(snr=20, bits=128, **fixed).nodes
    assert pufkit.design(snr=20, nodes=nodes, **fixed).message_bits >= 128
    with pytest.raises(pufkit.RefusedError):
        pufkit.design(snr=20, nodes=nodes - 1, bits=128, failure=1e-6, **fixed)
    assert 19 < pufkit.design(nodes=nodes, bits=128, **fixed).snr_db <= 20


def test_a_design_that_falls_short_warns_at_the_caller() -> None:
    with pytest.warns(pufkit.DesignWarning, match="above") as caught:
        pufkit.design(snr=15, nodes=64, bits=160, regions=16, subregions=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keywords", "kind", "cause"),
    [
        ({"snr": 20}, pufkit.InputError, "two of"),
        ({"snr": float("nan"), "nodes": 64}, pufkit.InputError, "SNR"),
        ({"snr": 20, "nodes": -1}, pufkit.InputError, "nodes"),
        ({"snr": 20, "nodes": 10**30}, pufkit.InputError, "nodes"),
        ({"snr": 20, "nodes": 64.5}, TypeError, "nodes"),
        ({"snr": True, "nodes": 64}, TypeError, "snr"),
        ({"snr": 20, "nodes": 64, "pair": 0}, pufkit.InputError, "pair"),
        ({"snr": 20, "nodes": 64, "coding": "bicm"}, pufkit.InputError, "coding"),
        ({"snr": 20, "nodes": 64, "helper_scheme": "x"}, pufkit.InputError, "syndrome"),
        ({"preset": "paper"}, pufkit.InputError, "paper-8-shaped"),
        ({"data": np.ones((8, 2, 64)), "snr": 20}, pufkit.InputError, "snr"),
        ({"data": "chips.csv"}, TypeError, "pufkit.load"),
        ({"snr": -10, "nodes": 16}, pufkit.RefusedError, "no bit"),
    ],
)
def test_bad_requests_name_their_cause(keywords: Any, kind: type[Exception], cause: str) -> None:
    with pytest.raises(kind, match=cause):
        pufkit.design(**keywords)


def test_a_profile_survives_each_stored_form(profile: Profile, tmp_path: Path) -> None:
    profile.save(tmp_path / "profile.json")
    copies = [
        Profile.load(tmp_path / "profile.json"),
        Profile.from_bytes(profile.to_bytes()),
        Profile.from_bytes(profile.to_json().encode()),
        pickle.loads(pickle.dumps(profile)),
    ]
    assert {profile, *copies} == {profile}
    # The stated rate also covers the integer decoder, which does a little worse.
    on_host = profile.failure_bound(20)
    assert on_host is not None and 0.6 * profile.failure < on_host <= profile.failure
    assert tuple((~profile.frozen()).sum(axis=1)) == profile.level_bits


def test_a_file_is_replaced_only_by_force(
    profile: Profile, short_profile: Profile, tmp_path: Path
) -> None:
    path = tmp_path / "profile.json"
    with pytest.raises(FileNotFoundError, match=r"profile\.json"):
        Profile.load(path)
    profile.save(path)
    with pytest.raises(FileExistsError, match="force=True"):
        short_profile.save(path)
    assert Profile.load(path) == profile
    short_profile.save(path, force=True)
    assert Profile.load(path) == short_profile != profile
    path.write_text("{}")
    with pytest.raises(pufkit.InputError, match=r"profile\.json"):
        Profile.load(path)


def test_a_data_set_takes_arrays_and_mappings(batch: Reals) -> None:
    data = Dataset(batch)
    assert data == Dataset(np.asfortranarray(batch[None])) == Dataset({1: batch})
    assert data == Dataset(data) == pickle.loads(pickle.dumps(data)) != Dataset(batch + 1)
    np.testing.assert_array_equal(np.asarray(data), batch[None])

    ragged = Dataset({"cold": {"a": batch[0], "b": batch[1]}, "hot": {"b": batch[1, 0]}})
    assert (list(ragged), ragged.devices, ragged.nodes) == (["cold", "hot"], ("a", "b"), 128)
    assert ragged["hot"]["b"].shape == (1, 128)
    with pytest.raises(pufkit.InputError, match="no single array"):
        np.asarray(ragged)


def test_a_data_set_names_the_place_of_a_fault(batch: Reals) -> None:
    gap = batch.copy()
    gap[2, 1, 5] = np.inf
    cases: list[tuple[Any, str]] = [
        ({"hot": gap}, r"condition hot, device 3: .*\[1, 5\]"),
        ({"cold": batch, "hot": batch[..., 1:]}, "condition hot, device 1: 127"),
        ({1: batch, "1": batch}, "same"),
        (batch[0], r"data\[None\]"),
        ({}, "needs a condition"),
    ]
    for data, place in cases:
        with pytest.raises(pufkit.InputError, match=place):
            Dataset(data)


def test_files_are_read_with_the_readers_options(batch: Reals, tmp_path: Path) -> None:
    for number, device in enumerate(batch[:4], start=1):
        np.savetxt(tmp_path / f"chip{number}.csv", device.T, delimiter=",")
    data = pufkit.load(tmp_path.glob("*.csv"), nodes_in="rows", devices="2-3", readouts="2-")
    assert data.devices == ("chip2", "chip3")
    np.testing.assert_array_equal(np.asarray(data)[0], batch[1:3, 1:])
    with pytest.raises(FileNotFoundError, match="absent"):
        pufkit.load(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="node_in"):
        pufkit.load(tmp_path, node_in="rows")  # type: ignore[call-arg]
    with pytest.raises(pufkit.InputError, match="^`nodes_in`: "):
        pufkit.load(tmp_path, nodes_in="both")  # type: ignore[arg-type]


def test_doubtful_files_are_settled_by_keywords(tmp_path: Path) -> None:
    path = tmp_path / "chip.csv"

    def nodes(content: str, **options: Any) -> list[float]:
        path.write_text(content)
        return [float(value) for value in np.asarray(pufkit.load(path, **options)).ravel()]

    assert nodes("101\n11\n", radix=2) == [5, 3]
    assert nodes("ro1,ro2,ro3\n5,,7\n", drop_incomplete=True) == [5, 7]
    hexadecimal = "cell,count\n09,5\n0a,8\n10,6\n"
    assert nodes(hexadecimal) == [5, 8, 6]
    assert nodes(hexadecimal, legacy_reading=True) == [5, 6, 8]
    headed = "0\n" + "".join(f"{5000 + node * node % 97}\n" for node in range(32))
    with pytest.raises(pufkit.InputError, match="`skip_lines=1`.*`all_values`"):
        nodes(headed)
    assert len(nodes(headed, all_values=True)) == 33


def test_reports_have_the_fields_that_their_types_promise(
    profile: Profile, batch: Reals, rng: np.random.Generator
) -> None:
    devices = rng.normal(size=(3, 1, 256)) + rng.normal(0, 0.03, (3, 4, 256))
    analysis, evaluation = pufkit.analyze(batch), pufkit.evaluate(profile, devices)
    assert analysis.conditions[0].snr_db == pytest.approx(27, abs=0.7)
    assert (evaluation.attempts, evaluation.failures, evaluation.wrong_keys) == (9, 0, 0)
    for report in (analysis, evaluation, *pufkit.simulate(profile, words=32)):
        assert type(report).__annotations__.keys() <= report.keys()
        assert json.loads(json.dumps(report)) == report == pickle.loads(pickle.dumps(report))
        assert not hasattr(report, "absent")
