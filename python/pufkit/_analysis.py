"""Judging a PUF from its measurements, and a profile on them."""

import warnings
from typing import TYPE_CHECKING, Literal

from pufkit import _native, _plots
from pufkit._dataset import Measurements, native_dataset
from pufkit._design import HelperScheme, Transform
from pufkit._errors import MarginWarning
from pufkit._modelling import Challenges, Conditions, native_keywords
from pufkit._profile import Profile, native_profile
from pufkit._report import Report, parse

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis(Report):
    """What `analyze` found. It holds statistics only, and has more fields than these.

    Attributes:
        verdict: Whether the devices can be trusted with a key.
        summary: The verdict and its reason, in a sentence.
        not_measured: What the verdict does not cover.
        expected: The ``secure_bits``, ``entropy_basis``, ``smoothing``, ``failure`` and ``snr_db``
            of a design, unless it is refused.
        key_sizes: The ``nodes`` and ``raw_values`` that a key of ``key_bits`` needs. Unless they
            are ``designed``, they are more than were measured, and an estimate.
        enrolment_choices: The ``secure_bits`` and ``gain_bits`` to expect of enrolment under other
            ``conditions``, best first.
        conditions: The ``snr_db``, ``reliability`` and ``devices`` of each ``condition``.
        uniformity: The share of ones in a device, as ``value`` and ``ci95``.
        uniqueness: The share of bits in which two devices differ, likewise.
        notes: What the fit chose, found and assumed.
        warnings: What falls short.
    """

    __slots__ = ()

    verdict: Literal["pass", "caution", "fail"]
    summary: str
    not_measured: list[str]
    expected: Report | None
    key_sizes: list[Report]
    enrolment_choices: list[Report]
    devices: int
    nodes: int
    conditions: list[Report]
    uniformity: Report
    uniqueness: Report | None
    notes: list[str]
    warnings: list[str]

    def plot(self) -> "Figure":
        """Draws the SNR of each device, the correlation, and the shapes of nodes and errors.

        For memory dumps, a map takes the place of the shapes. It needs ``pufkit[plot]``.
        """
        return _plots.survey(self)

    def _rows(self) -> list[tuple[str, object]]:
        rows: list[tuple[str, object]] = [
            (self.verdict, self.summary),
            ("not measured", "; ".join(self.not_measured)),
            ("devices", self.devices),
            ("nodes", f"{self.nodes}, from {self.raw_values} raw values: {self.conditioning}"),
        ]
        for size in self.key_sizes:
            about = "" if size.designed else "about "
            rows.append((f"a key of {size.key_bits} bits", f"{about}{size.raw_values} raw values"))
        return rows + [("warning", warning) for warning in self.warnings]


class Evaluation(Report):
    """What `evaluate` found. It holds statistics only, and has more fields than these.

    Attributes:
        verdict: Whether the profile held.
        summary: The verdict and its reason, in a sentence.
        not_measured: What the verdict does not cover.
        seen_devices: The devices that the design has seen, or None if the profile does not say.
        attempts: The reproductions, one from each readout that enrolment did not use.
        failures: Those that gave no key.
        wrong_keys: The keys that should not have come out: not the enrolled one, or an impostor's.
        margin_db: The least margin of a reproduction that succeeded.
        conditions: The same counts by ``condition``, and in ``devices`` by device.
        evidence: What these trials can and cannot prove.
        warnings: A sentence for each condition whose least margin is under 0 dB.
    """

    __slots__ = ()

    verdict: Literal["pass", "caution", "fail"]
    summary: str
    not_measured: list[str]
    seen_devices: list[str] | None
    devices: int
    attempts: int
    failures: int
    wrong_keys: int
    margin_db: float | None
    conditions: list[Report]
    evidence: list[str]
    warnings: list[str]

    def _rows(self) -> list[tuple[str, object]]:
        rows: list[tuple[str, object]] = [
            (self.verdict, self.summary),
            ("not measured", "; ".join(self.not_measured)),
            ("devices", self.devices),
            ("failures", f"{self.failures} of {self.attempts}"),
            ("wrong keys", self.wrong_keys),
            ("least margin, dB", self.margin_db),
        ]
        return rows + [("warning", warning) for warning in self.warnings]


def analyze(
    data: Measurements,
    *,
    transform: Transform | None = None,
    pair: int | None = None,
    margin: float | None = None,
    ageing: float | None = None,
    enrol_readouts: int | None = None,
    enrol_conditions: Conditions | None = None,
    challenges: Challenges | None = None,
    assume_independent: bool = False,
    address: int | None = None,
    failure: float | None = None,
    helper_scheme: HelperScheme | None = None,
) -> Analysis:
    """Describes a batch of devices, and says how many secure bits to expect of them.

    The arguments are those of `design`. Data that `design` refuses is still described, with the
    reason in the summary.

    Raises:
        InputError: The data or an option is unusable.
    """
    keywords = native_keywords(dict(locals()), data)
    return parse(Analysis, _native.analyze(native_dataset(data), keywords))


def evaluate(
    profile: Profile,
    data: Measurements,
    *,
    enrol_readouts: int | None = None,
    enrol_conditions: Conditions | None = None,
    impostors: int | None = None,
) -> Evaluation:
    """Tries a profile on real readouts, best of devices that it was not designed on.

    Each device enrols under the first condition, and reproduces its key from every other readout
    alone. Then other devices try its helper data. Keys and helper data are discarded.

    Args:
        profile: The profile to try.
        data: A `Dataset`, or what its constructor takes.
        enrol_readouts: The first readouts, which enrolment averages. The default is 1, or as many
            as a profile for one-bit cells takes.
        enrol_conditions: The conditions to average in place of the first, as for `design`.
        impostors: The other devices that try each helper, most similar first. The default makes
            about 400 attempts in all.

    Raises:
        InputError: The data does not go with the profile, or has no readout left to try.

    Warns:
        MarginWarning: A margin is under 0 dB, where the profile's failure rate does not hold.
    """
    keywords = native_keywords(dict(locals()), data)
    del keywords["profile"]
    found = _native.evaluate(native_profile(profile), native_dataset(data), keywords)
    evaluation = parse(Evaluation, found)
    for warning in evaluation.warnings:
        warnings.warn(warning, MarginWarning, stacklevel=2)
    return evaluation
