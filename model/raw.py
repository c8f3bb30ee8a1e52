"""Raw values: their arithmetic, dithers, the transform, and totals over readouts."""

import math
from typing import NamedTuple

from .notation import Refused, Stream, ceil_log2, hash32, sign, wrap
from .tables import FILTERED, NO_TRANSFORM, RECIPROCAL, Tables


class Number(NamedTuple):
    """The number size·2^e. The size has the sign."""

    size: int
    e: int


Readout = list[Number]


def from_float(value: float) -> Number:
    """The raw value for a float of single precision."""
    if not math.isfinite(value):
        raise Refused("unreadable")
    if abs(value) < 2**-126:
        return Number(0, 0)
    fraction, exponent = math.frexp(value)
    return Number(int(fraction * 2**63), exponent - 63)


def fixed(x: Number, p: int, bits: int) -> int:
    most = (1 << bits) - 2**32
    size = most if x.e + p > 0 else abs(x.size) >> -(x.e + p)
    return sign(x.size) * min(size, most)


def leading(x: Number) -> tuple[int, int]:
    length = abs(x.size).bit_length()
    return (abs(x.size) << 32) >> length, x.e + length - 32


def reciprocal(x: Number) -> Number:
    mu, epsilon = leading(x)
    y = 48 * 2**30 // 17 - (mu * (32 * 2**30 // 17) >> 32)
    for _ in range(3):
        y = y * (2**31 - (mu * y >> 32)) >> 30
    return Number(y << 31, -epsilon - 93)


def log(x: Number, p: int) -> int:
    mu, epsilon = leading(x)
    result = epsilon + 31
    for _ in range(p):
        q = mu * mu >> 32
        mu, result = (q, 2 * result + 1) if q >= 2**31 else (2 * q, 2 * result)
    return result


class Dither(NamedTuple):
    d1: int
    d2: int

    def place(self) -> int:
        return wrap(self.d1 + self.d2 + 1, 16)


def random_dither(random: Stream) -> Dither:
    return Dither(random.number(size=2), random.number(size=2))


def fixed_dither(j: int) -> Dither:
    return Dither((hash32(j) >> 16) - 2**15, hash32(j) % 2**16 - 2**15)


def transformed(t: Tables, x: Number, d: int | None) -> int:
    """A raw value after the transform, moved by the part d of a dither if there is one."""
    bits = min(48, 60 - ceil_log2(len(t.terms))) if t.terms else 51
    move = 0 if d is None else (2 * d + 1) * t.step >> 17
    if t.transform == NO_TRANSFORM:
        return fixed(x, t.raw_places, bits) + move
    if t.step > 0:
        x = Number(fixed(x, t.raw_places, 51) + move, -t.raw_places)
    if x.size <= 0:
        raise Refused("unreadable")
    y = reciprocal(x) if t.transform == RECIPROCAL else Number(log(x, 30) << 20, -50)
    return fixed(y, t.level_places, bits)


def total(t: Tables, readouts: list[Readout], index: int, d: int | None) -> int:
    values = [transformed(t, readout[index], d) for readout in readouts]
    if t.spikes == FILTERED:
        count = len(values)
        if count == 2:
            return 2 * values[0]
        return sum(sorted(values[(i + k) % count] for k in range(3))[1] for i in range(count))
    return sum(values)


def mean(summed: int, count: int) -> int:
    return summed if count == 1 else summed * ((2**32 - 1) // count + 1) >> 32
