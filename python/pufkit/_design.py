"""Designing profiles."""

import warnings
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from pufkit import _native
from pufkit._arguments import whole
from pufkit._dataset import Measurements, native_dataset
from pufkit._errors import DesignWarning, InputError
from pufkit._modelling import Challenges, Conditions, native_keywords
from pufkit._profile import Profile
from pufkit._regions import Regions
from pufkit._report import log

HelperScheme: TypeAlias = Literal["conversion", "permutation", "syndrome", "weighted"]
Transform: TypeAlias = Literal["none", "reciprocal", "log"]


def _own_regions(keywords: dict[str, Any]) -> Regions:
    """Takes the regions out of `keywords`, and leaves the frozen sets there as lists."""
    regions = keywords.pop("regions")
    if keywords["frozen"] is not None:
        masks = whole("frozen", keywords["frozen"], 2)
        if masks.ndim != 2 or not 1 <= len(masks) <= 8:
            raise InputError(f"frozen: the shape must be (level, node), but is {masks.shape}")
        keywords["frozen"] = masks.astype(bool).tolist()
        regions = 2 ** len(masks) if regions is None else regions
    if isinstance(regions, Regions):
        return regions
    subregions = keywords.pop("subregions")
    return Regions(regions, 1 if subregions is None else subregions)


def design(
    data: Measurements | None = None,
    *,
    snr: float | None = None,
    bit_error: float | None = None,
    nodes: int | None = None,
    bits: int | None = None,
    key_bits: int | None = None,
    failure: float | None = None,
    regions: int | Regions | None = None,
    frozen: ArrayLike | None = None,
    subregions: int | None = None,
    list: int | None = None,
    helper_scheme: HelperScheme | None = None,
    tight: bool = False,
    hardware: bool = False,
    transform: Transform | None = None,
    pair: int | None = None,
    margin: float | None = None,
    ageing: float | None = None,
    enrol_readouts: int | None = None,
    enrol_conditions: Conditions | None = None,
    challenges: Challenges | None = None,
    assume_independent: bool = False,
    address: int | None = None,
    preset: Literal["paper-4-uniform", "paper-8-uniform", "paper-8-shaped"] | None = None,
    coding: Literal["mlc", "bicm", "dm"] | None = None,
    rate_rule: Literal["capacity", "gap"] | None = None,
    region_width: float | None = None,
    outer_code: int | None = None,
    centroids: bool = False,
) -> Profile:
    """Designs a profile from `data`, from a `preset`, or from two of `snr`, `nodes` and `bits`.

    Given `snr` and `nodes` it finds the most bits, given `snr` and `bits` the fewest nodes, and
    given `nodes` and `bits` the lowest SNR. Whatever is None is chosen for the most secure bits.

    Args:
        data: The measurements of a batch: a `Dataset`, or what its constructor takes.
        snr: The SNR in dB of independent Gaussian nodes with mean 0 and variance 1.
        bit_error: In its place, the share of ideal one-bit cells that flip. Real SRAM is biased,
            and needs `data` of zeros and ones.
        nodes: Their number, from 16 to 65,536.
        bits: The length of the message. A design that then misses the default failure rate
            warns. One that misses a `failure` that you gave is refused.
        key_bits: In its place, the secure bits to get from the fewest raw values or bytes. One-bit
            cells are then enrolled on three boots by default.
        failure: The probability with which a reproduction may fail. The default is 1e-6.
        regions: M, a power of two from 2 to 256. Or your own `Regions`, with their limits, labels
            and source, for multilevel coding at `snr`. What those leak is charged.
        frozen: Your own frozen sets, as `Profile.frozen` gives them: a row for each level, which is
            true where an input is frozen. They need `snr`, and set the nodes and the regions.
            There is then one subregion, unless you give more.
        subregions: S, from 1 to 256.
        list: The longest list that the decoder tries, up to 1,024, or 128 for a device; 1 is SC.
            The default is 8, but 32 for measured one-bit cells and 1 for a preset.
        helper_scheme: The default is syndrome, but weighted for measured one-bit cells and
            conversion for a preset.
        tight: Spends the gain of list decoding, as found by simulation. The failure rate is then
            an estimate and no longer a bound.
        hardware: With data of whole counts: keeps to the steps of the core for FPGAs and chips, and
            holds its decoder to the failure rate too.
        transform: With data: the function of the raw values in which noise is additive.
        pair: With data: a node is the difference of two values this far apart; 0 means no pairs.
            Giving either keeps the search from a cosine transform and from removing drift.
        margin: With data: how many dB below the worst SNR to design. The default is 3 if only one
            condition was measured, else 0.
        ageing: With one-bit data: the share of the cells that may turn with age.
        enrol_readouts: With data: the readouts that enrolment will average.
        enrol_conditions: With data: the conditions whose readouts enrolment will average, each by
            its label, a part of that, or a whole number in it. The default is the first alone.
        challenges: With data: an array or a file with a row for each raw value and a column for
            each hidden element. A raw value is the inner product of its row with the elements.
        assume_independent: With data: accepts too few devices, by assuming that devices
            share nothing that these do not show.
        address: With memory dumps that do not state it: the address of their first byte.
        preset: A scheme of Fischer's paper, by default with 1,024 nodes and 1,536 bits.
        coding: With a preset: multilevel (the default), bit-interleaved, or a distribution matcher.
        rate_rule: With a preset: how multilevel coding shares the bits out over its levels.
        region_width: With the shaped preset: the width of the regions.
        outer_code: With the shaped preset: the errors that a BCH code on the shaping level
            corrects.
        centroids: With a preset: computes LLRs as if each subregion were a point.

    Raises:
        InputError: An option is out of range, or does not go with the others.
        RefusedError: No design meets the request, or the data cannot show that one is safe.

    Warns:
        DesignWarning: The profile falls short in some way.

    >>> pufkit.design(snr=20, bits=128).nodes < 64
    True
    """
    keywords = native_keywords(dict(locals()), data)
    if frozen is None and not isinstance(regions, Regions):
        measured = None if data is None else native_dataset(data)
        profile, shortfalls, remarks = _native.design(measured, keywords)
    elif data is None:
        profile, shortfalls, remarks = _native.design_own(_own_regions(keywords)._inner, keywords)
    else:
        raise InputError("data: measurements choose their own regions and frozen sets")
    log(remarks)
    for shortfall in shortfalls:
        warnings.warn(shortfall, DesignWarning, stacklevel=2)
    return Profile._of(profile)
