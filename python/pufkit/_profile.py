"""Profiles."""

import json
import os
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from pufkit import _native
from pufkit._arguments import Bytes, as_bytes, file_path, flag, reals
from pufkit._errors import InputError, InputTypeError
from pufkit._tables import table


class Profile:
    """All that enrolment and reproduction need to know of one product.

    A profile comes from `design`, `Profile.load` or `Profile.from_bytes`, and never changes.
    It is public, and must be trusted. It can be compared, hashed and pickled.
    """

    __slots__ = ("_figures", "_inner")

    _inner: _native.Profile
    _figures: dict[str, Any]

    def __init__(self) -> None:
        raise InputTypeError(
            "a profile comes from pufkit.design, Profile.load or Profile.from_bytes"
        )

    @classmethod
    def _of(cls, inner: _native.Profile) -> Self:
        profile = cls.__new__(cls)
        profile._inner, profile._figures = inner, json.loads(inner.figures())
        return profile

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a profile file, JSON or binary."""
        return cls._of(_native.Profile.load(file_path("path", path)))

    @classmethod
    def from_bytes(cls, stored: Bytes) -> Self:
        """Parses the content of a profile file, JSON or binary."""
        return cls._of(_native.Profile.from_bytes(as_bytes("stored", stored)))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Writes the JSON form, whole or not at all.

        An existing file raises `FileExistsError` unless `force` is set: helper data opens only
        with the profile that it was made with.
        """
        self._inner.save(file_path("path", path), flag("force", force))

    def to_json(self) -> str:
        """The form for people, which `save` writes."""
        return self._inner.to_json()

    def to_bytes(self) -> bytes:
        """The canonical binary form, which the C library takes."""
        return self._inner.to_bytes()

    def failure_bound(self, snr: float) -> float | None:
        """An upper bound on the failure rate at `snr`, or None if the scheme has none."""
        value = reals("snr", snr)
        if value.ndim > 0:
            raise InputTypeError("snr: it must be one number")
        return self._inner.failure_bound(float(value))

    def frozen(self) -> NDArray[np.bool_]:
        """The frozen sets of a multilevel profile: one row a level, each fit for `PolarCode`.

        Shaped presets, BICM and the matcher have none.
        """
        masks = self._inner.frozen()
        if masks is None:
            raise InputError("frozen: it needs multilevel coding without a shaping level")
        return np.array(masks, np.bool_)

    @property
    def digest(self) -> bytes:
        """The SHA-256 digest that helper data and keys are bound to."""
        return self._inner.digest()

    @property
    def raw_values(self) -> int:
        """The length of one readout."""
        return int(self._figures["raw_values"])

    @property
    def values_used(self) -> int:
        """The same as `raw_values`, by the name that `design` reports it under."""
        return int(self._figures["values_used"])

    @property
    def whole_values(self) -> int | None:
        """The length of the longer readouts that it also takes, and uses the first values of."""
        return self._figures.get("whole_values")

    @property
    def nodes(self) -> int:
        """The nodes that conditioning makes of a readout."""
        return int(self._figures["nodes"])

    @property
    def regions(self) -> int:
        """M, the number of regions."""
        return int(self._figures["regions"])

    @property
    def subregions(self) -> int:
        """S, the number of subregions in a region."""
        return int(self._figures["subregions"])

    @property
    def level_bits(self) -> tuple[int, ...]:
        """The message bits of each level or component code, from level 0."""
        return tuple(self._figures["level_bits"])

    @property
    def message_bits(self) -> int:
        """The length of the message."""
        return int(self._figures["message_bits"])

    @property
    def secure_bits(self) -> int:
        """A lower bound on the min-entropy left once profile and helper data are public.

        It holds under the source model in `notes`. No key is longer.
        """
        return int(self._figures["secure_bits"])

    @property
    def entropy_basis(self) -> str:
        """Whether `secure_bits` was ``"measured"`` on enough devices, or is ``"assumed"``."""
        return str(self._figures["entropy_basis"])

    @property
    def smoothing(self) -> float:
        """The probability that a guess may succeed beyond what `secure_bits` allows."""
        return float(self._figures["smoothing"])

    @property
    def enrol_refusal(self) -> float | None:
        """An estimate of the share of sound devices that enrolment refuses, from measurements."""
        share = self._figures.get("enrol_refusal")
        return None if share is None else float(share)

    @property
    def forgery_bits(self) -> int:
        """An estimate of the work, in bits, that planting a key takes where there is no pin.

        The forger has read the device's helper data and can replace it. Under 64, use a pin.
        """
        return int(self._figures["forgery_bits"])

    @property
    def helper_bits(self) -> int:
        """The bits of helper data, without header, salt, tag and checksum."""
        return int(self._figures["helper_bits"])

    @property
    def helper_bytes(self) -> int:
        """The length of the helper data that `enroll` returns."""
        return int(self._figures["helper_bytes"])

    @property
    def helper_scheme(self) -> str:
        """``conversion``, ``permutation``, ``syndrome`` or ``weighted``."""
        return str(self._figures["helper_scheme"])

    @property
    def coding(self) -> str:
        """The coded modulation: ``mlc``, ``bicm`` or ``dm``."""
        return str(self._figures["coding"])

    @property
    def list(self) -> int:
        """The longest list that the decoder tries; 1 is SC."""
        return int(self._figures["list"])

    @property
    def snr_db(self) -> float:
        """The SNR that the profile was designed for, which its decoder assumes."""
        return float(self._figures["snr_db"])

    @property
    def bit_error(self) -> float | None:
        """For one-bit cells, the share that may flip. The SNR then only stands for this."""
        return self._figures.get("bit_error")

    @property
    def dump_bytes(self) -> range | None:
        """For one-bit cells, the bytes of a memory dump that hold them."""
        start = self._figures.get("dump_offset")
        return None if start is None else range(start, start + self._figures["dump_bytes"])

    @property
    def cells_address(self) -> int | None:
        """For one-bit cells, the address of their first byte, if the design knew it."""
        return self._figures.get("cells_address")

    @property
    def enrol_readouts(self) -> int:
        """The fewest readouts that enrolment takes. Only one-bit cells can need more than 1."""
        return int(self._figures.get("enrol_readouts", 1))

    @property
    def failure(self) -> float:
        """The probability that a reproduction fails at that SNR."""
        return float(self._figures["failure"])

    @property
    def failure_method(self) -> Literal["bound", "estimate"]:
        """Whether `failure` is an upper bound or an estimate."""
        return "bound" if self._figures["failure_method"] == "bound" else "estimate"

    @property
    def notes(self) -> tuple[str, ...]:
        """The source model and the other assumptions behind the figures, a sentence each."""
        return tuple(self._figures["notes"])

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, Profile) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return (
            f"<pufkit.Profile {self.digest[:4].hex()}: {self.secure_bits} secure bits from "
            f"{self.nodes} nodes, failure {self.failure:.1e} ({self.failure_method}) "
            f"at {self.snr_db:.2f} dB>"
        )

    def _repr_html_(self) -> str:
        noise, readout = f"{self.snr_db:.2f} dB", f"{self.raw_values} raw values"
        if self.bit_error is not None and self.dump_bytes is not None:
            noise = f"{self.bit_error:.2%} bit errors"
            readout = f"{len(self.dump_bytes)} bytes at offset {self.dump_bytes.start}"
        elif self.whole_values is not None:
            readout = f"the first {self.raw_values} of {self.whole_values} raw values"
        rows = {
            "secure bits": f"{self.secure_bits} ({self.entropy_basis})",
            "failure": f"{self.failure:.1e} ({self.failure_method}) at {noise}",
            "forgery bits": f"{self.forgery_bits} (estimate), without a pin",
            "nodes": f"{self.nodes}, from {readout}",
            "regions": f"M = {self.regions}, S = {self.subregions}",
            "helper data": f"{self.helper_bytes} bytes ({self.helper_scheme})",
        }
        return table(rows.items(), ["profile", self.digest[:4].hex()])


def native_profile(profile: Profile) -> _native.Profile:
    """The compiled half of `profile`."""
    if not isinstance(profile, Profile):
        raise InputTypeError(
            f"profile: it must be a Profile, not {type(profile).__name__}; see Profile.load"
        )
    return profile._inner
