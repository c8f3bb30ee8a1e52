"""Key agreement on simulated traces."""

from pathlib import Path

import numpy as np
import pytest

import pufkit
from pufkit import agree

pytestmark = pytest.mark.filterwarnings("ignore:whoever can read and replace this offer")


def test_both_ends_get_the_key_and_the_eavesdropper_does_not() -> None:
    alice, bob, eve = agree.simulate(100)
    offer, key = agree.offer(np.asfortranarray(alice.astype(">c8")), context="link", key_bits=128)
    assert agree.accept(bob, offer, context="link", key_bits=128) == key
    with pytest.raises(pufkit.NoKeyError):
        agree.accept(eve, offer)
    with pytest.raises(pufkit.RefusedError):
        agree.accept(bob, offer, min_secure_bits=10 * agree.terms(offer).secure_bits)
    with pytest.raises(pufkit.InputError, match="complex"):
        agree.accept(bob.real, offer)
    with pytest.raises(pufkit.InputError):
        agree.accept(bob, offer[:-1])


def test_sequence_numbers_bridge_lost_probes(rng: np.random.Generator) -> None:
    channel = rng.normal(-60, 6, 2000)
    alice, bob = np.round(channel + rng.normal(0, 0.7, (2, 2000))).astype(np.int8)
    numbers = np.arange(2000)
    kept = numbers[numbers % 50 != 7]
    offer, key = agree.offer(agree.Trace(alice, numbers), peer_sequence=kept)
    assert agree.accept(agree.Trace(bob[kept], kept), offer) == key
    with pytest.raises(pufkit.InputError, match="whole numbers"):
        agree.offer(agree.Trace(alice, numbers / 2))


def test_an_offer_that_a_reader_could_forge_says_so() -> None:
    with pytest.warns(UserWarning, match="compare the offer digest") as caught:
        offer, _ = agree.offer(agree.simulate(100)[0])
    assert f"2^{agree.terms(offer).forgery_bits} tries" in str(caught[0].message)


def test_a_flat_channel_is_refused() -> None:
    with pytest.raises(pufkit.UnhealthyReadoutError, match="flat"):
        agree.offer(np.full(2000, -60))


def test_a_link_is_evaluated_by_windows() -> None:
    found = agree.evaluate(*agree.simulate(200), window=100)
    assert [(w.outcome, w.eve_opened) for w in found.windows] == [("agreed", False)] * 2


def test_a_figure_of_secure_bits_states_what_it_rests_on() -> None:
    alice, bob, _ = agree.simulate(100)
    for found in agree.terms(agree.offer(alice)[0]), agree.evaluate(alice, bob, window=100):
        assert (found.smoothing, found.entropy_basis) == (1e-6, "measured")
        assert found.assumption == "all probes are on one frequency"


def test_a_log_shows_the_period_that_a_part_of_it_hides() -> None:
    turn = agree.simulate(100)[0]
    agree.screen(turn)
    with pytest.raises(pufkit.UnhealthyReadoutError, match="periodic"):
        agree.screen(np.tile(turn, (3, 1)))


def test_the_probes_that_a_short_trace_asks_for_give_a_key(rng: np.random.Generator) -> None:
    channel = rng.normal(size=2000)
    with pytest.raises(pufkit.RefusedError):
        agree.offer(channel[:300])
    needed = agree.probes_needed(channel[:300])
    assert needed is not None
    assert 600 < needed < 2000
    assert len(agree.offer(channel[:needed])[1]) == 32


def test_identical_traces_are_warned_of() -> None:
    alice = agree.simulate(100)[0]
    with pytest.warns(UserWarning, match="identical"):
        assert agree.evaluate(alice, alice, window=100).calibrated_snr_db is None


def test_a_hopping_radio_names_its_channels(rng: np.random.Generator, tmp_path: Path) -> None:
    order = rng.integers(8, size=900)
    still = rng.normal(-60, 3, 8)[order]
    alice, bob = still + rng.normal(0, 6, 900) + rng.normal(0, 0.5, (2, 900))
    log = tmp_path / "bob.csv"
    np.savetxt(log, np.c_[order, bob], delimiter=",", header="channel,rssi", comments="")
    offer, key = agree.offer(agree.Trace(alice, channels=2402 + 2 * order))
    assert agree.terms(offer).channels == 8
    assert agree.accept(agree.load_trace(log, channel_column="channel"), offer) == key
    with pytest.raises(pufkit.InputError, match="channel_column"):
        agree.load_trace(log)
    with pytest.raises(pufkit.InputError, match="899 channels for 900 probes"):
        agree.offer(agree.Trace(alice, channels=order[1:]))
    with pytest.raises(pufkit.UnhealthyReadoutError):
        agree.offer(agree.Trace(still + rng.normal(0, 0.5, 900), channels=order))
