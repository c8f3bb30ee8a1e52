"""The building blocks against plain NumPy."""

import functools
import itertools
import pickle
from statistics import NormalDist
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import pufkit
from pufkit import PolarCode, Regions


def reed_muller(order: int, depth: int) -> PolarCode:
    return PolarCode([index.bit_count() < depth - order for index in range(2**depth)])


def plain_sc(llrs: NDArray[Any], frozen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The codewords by the textbook's recursion, for a length that is a power of two."""
    if len(frozen) == 1:
        return (llrs < 0) & ~frozen
    (a, b), half = np.split(llrs, 2, axis=-1), len(frozen) // 2
    left = plain_sc(np.sign(a * b) * np.minimum(abs(a), abs(b)), frozen[:half])
    right = plain_sc(b + np.where(left, -a, a), frozen[half:])
    return np.concatenate([left ^ right, right], axis=-1)


def test_encoding_is_the_kronecker_power(rng: np.random.Generator) -> None:
    code = reed_muller(3, 6)
    generator = functools.reduce(np.kron, [np.array([[1, 0], [1, 1]])] * 6)[~code.frozen]
    messages = rng.integers(0, 2, (3, 50, code.message_bits))
    for given in (messages, messages.astype(bool), np.asfortranarray(messages, np.float32)):
        np.testing.assert_array_equal(code.encode(given), messages @ generator % 2)


def test_sc_decoding_is_the_textbooks(rng: np.random.Generator) -> None:
    code = pickle.loads(pickle.dumps(reed_muller(3, 6)))
    llrs = rng.normal(1.5, 2, (2, 101, 64)).astype(np.float32)
    expected = plain_sc(llrs, code.frozen)
    assert expected.any(axis=-1).mean() > 0.2
    for given in (llrs, llrs.astype(">f8"), np.asfortranarray(llrs), llrs.repeat(2, -1)[..., ::2]):
        np.testing.assert_array_equal(code.decode(given, codeword=True), expected)
    np.testing.assert_array_equal(code.encode(code.decode(llrs)), expected)


def test_a_full_list_finds_the_likeliest_word(rng: np.random.Generator) -> None:
    code = reed_muller(1, 4)
    words = code.encode(list(itertools.product([0, 1], repeat=code.message_bits)))
    llrs = rng.integers(-40, 41, (200, 16), np.int16)
    best = (llrs @ (1 - 2.0 * words.T)).max(axis=1)

    def fit(size: int) -> Any:
        return (llrs * (1 - 2.0 * code.decode(llrs, list=size, codeword=True))).sum(axis=1)

    assert (fit(32) == best).all() and (fit(1) < best).any()


@pytest.mark.parametrize("size", [1, 8])
@pytest.mark.parametrize("certain", [np.inf, 1e300, np.float32(3e38)])
def test_certain_bits_decode_at_any_length(
    rng: np.random.Generator, size: int, certain: float
) -> None:
    code = PolarCode(np.arange(100) < 40)
    messages = rng.integers(0, 2, (70, 60))
    llrs = np.where(code.encode(messages), -certain, certain)
    np.testing.assert_array_equal(code.decode(llrs, list=size), messages)


def test_empty_batches_and_messages_keep_their_shape() -> None:
    assert reed_muller(1, 4).decode(np.empty((0, 16))).shape == (0, 5)
    code = PolarCode([True] * 4)
    assert code.encode(code.decode(np.ones((3, 4)))).tolist() == [[0] * 4] * 3


def test_bad_words_are_refused() -> None:
    code, llrs = reed_muller(1, 4), np.ones((100, 16), np.float32)
    with pytest.raises(pufkit.InputError, match="1024"):
        code.decode(llrs, list=0)
    with pytest.raises(pufkit.InputError, match="length 16"):
        code.decode(llrs.T)
    with pytest.raises(TypeError, match="bool"):
        code.decode(llrs > 0)
    llrs[70, 3] = np.nan
    with pytest.raises(pufkit.InputError, match="word 70"):
        code.decode(llrs)
    for bit in (2, -1, 0.5, 256, np.nan):
        with pytest.raises(pufkit.InputError, match="0 to 1"):
            code.encode([bit, 0, 0, 0, 0])
    with pytest.raises(pufkit.InputError, match="frozen"):
        PolarCode([0, 1, 2, 4])


def test_regions_are_the_gaussians_quantiles(rng: np.random.Generator) -> None:
    regions = pickle.loads(pickle.dumps(Regions(8, 3, labelling="gray")))
    limits = [NormalDist().inv_cdf(cell / 24) for cell in range(1, 24)]
    np.testing.assert_allclose(regions.limits, limits, atol=1e-6)
    values = rng.normal(size=(90, 100)).T
    region, subregion = np.divmod(np.searchsorted(limits, values), 3)
    np.testing.assert_array_equal(regions.quantise(values), [region ^ (region >> 1), subregion])
    np.testing.assert_allclose(np.diff(Regions(8, width=0.7).limits), 0.7, atol=1e-6)


@pytest.mark.parametrize("multistage", [False, True])
def test_llrs_match_numerical_integration(rng: np.random.Generator, multistage: bool) -> None:
    regions, sigma = Regions(4, 2), 10 ** (-10 / 20)
    nodes = rng.normal(size=5000)
    labels, subregions = regions.quantise(nodes)
    noisy = nodes + rng.normal(0, sigma, 5000)
    known = labels if multistage else None
    llrs = regions.llrs(noisy, snr=10, level=1, subregions=subregions, labels=known)

    grid = np.linspace(-8, 8, 200_000)
    label, subregion = regions.quantise(grid)
    for node in range(0, 5000, 499):
        density = np.exp(-(grid**2) / 2 - ((noisy[node] - grid) / sigma) ** 2 / 2)
        density *= subregion == subregions[node]
        if multistage:
            density *= label % 2 == labels[node] % 2
        expected = np.log(density[label < 2].sum() / density[label >= 2].sum())
        assert llrs[node] == pytest.approx(expected, abs=0.01)


def test_bad_values_are_refused() -> None:
    regions = Regions(4, 2)
    with pytest.raises(pufkit.InputError, match="finite"):
        regions.quantise([0, np.nan])
    with pytest.raises(pufkit.InputError, match="subregions"):
        regions.llrs([0.1], snr=10, level=0)
    with pytest.raises(pufkit.InputError, match="shape"):
        regions.llrs([0.1], snr=10, level=0, subregions=[0, 1])
    with pytest.raises(pufkit.InputError, match="labels"):
        regions.llrs([0.1], snr=10, level=1, subregions=0, labels=4)
    with pytest.raises(pufkit.InputError, match="power of two"):
        Regions(3)
