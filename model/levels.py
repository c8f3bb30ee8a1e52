"""From the readouts of one call to levels, and to their offset and gain."""

from math import isqrt

from .notation import Refused, Stream, clamp, dot, pieces, sat, wrap
from .raw import Dither, Number, Readout, fixed, mean, random_dither, reciprocal, total
from .tables import CLIPPED, ENROLMENT, Tables


class Levels:
    def __init__(self, t: Tables, readouts: list[Readout]) -> None:
        self.t = t
        self.readouts = readouts
        self.overflowed = False
        self.unsettled = False
        self.centred_sums: list[int] = []
        self.drift_parts: list[int] = []
        self.offset, self.gain, self.inverse = 0, 0, t.inverse

        if t.sums == 0:
            v = [self.value(j, None) for j in range(t.n)]
            self.centre = t.offset * len(readouts) if t.inverse else median_of_seven(v)
            self.levels = [self.level(value) for value in v]
        else:
            sums = self.sums(None)
            v = [sums[place] for place in t.places]
            self.centre = t.offset if t.inverse else median_of_seven(v)
            self.levels = self.levels_of_sums(sums)
        if t.inverse == 0:
            self.remove_drift()
            self.find_offset_and_gain()

    def sat29(self, a: int) -> int:
        self.overflowed |= sat(a, 29) != a
        return sat(a, 29)

    def value(self, j: int, dither: Dither | None) -> int:
        """The value v of node j, if there are no sums."""
        t = self.t
        d1, d2 = dither or (None, None)
        v = total(t, self.readouts, t.operands[j], d1)
        if t.stride:
            v -= total(t, self.readouts, t.operands[j] + t.stride, d2)
        return v

    def level(self, v: int) -> int:
        return self.sat29(mean(v - self.centre, len(self.readouts)))

    def sums(self, random: Stream | None) -> list[int]:
        """The sums, of raw values that draw a dither if there is a stream to draw from."""
        sums = [0] * self.t.sums
        for index, terms in enumerate(terms_by_raw_value(self.t)):
            if [weight for _, weight in terms] == [0]:
                continue
            d = random_dither(random).d1 if random else None
            value = mean(total(self.t, self.readouts, index, d), len(self.readouts))
            for target, weight in terms:
                sums[target] += value * weight >> 13
        return sums

    def levels_of_sums(self, sums: list[int]) -> list[int]:
        t, w = self.t, self.t.width
        if w == 0:
            return [self.sat29(sums[place] - self.centre) for place in t.places]
        self.centred_sums = [self.sat29(value - self.centre) for value in sums]
        rows = [
            [self.component(row, t.rows, k) for k in range(w)]
            for row in pieces(self.centred_sums, w)
        ]
        return [
            self.component([row[place % w] for row in rows], t.columns, place // w)
            for place in t.places
        ]

    def component(self, z: list[int], c: list[int], k: int) -> int:
        period = 4 * len(z)
        weights = [c[k * (2 * i + 1) % period if k else period] for i in range(len(z))]
        return self.sat29(dot(z, weights) >> 26)

    def remove_drift(self) -> None:
        for p in self.t.drift:
            a = dot(self.levels, p) >> 32
            self.drift_parts.append(a)
            self.levels = [self.sat29(x - (a * p[j] >> 16)) for j, x in enumerate(self.levels)]

    def less_same_drift(self, j: int, level: int) -> int:
        for a, p in zip(self.drift_parts, self.t.drift, strict=True):
            level = sat(level - (a * p[j] >> 16), 29)
        return level

    def dithered_level(self, j: int, dither: Dither) -> int:
        return self.less_same_drift(j, self.level(self.value(j, dither)))

    def dither_sums(self, random: Stream) -> None:
        levels = self.levels_of_sums(self.sums(random))
        self.levels = [self.less_same_drift(j, level) for j, level in enumerate(levels)]

    def find_offset_and_gain(self) -> None:
        t = self.t
        share = (2**32 - 1) // t.n
        offset, gain = 0, t.limits[ENROLMENT].most_gain
        for _ in range(10):
            limit = min(3 * gain, 2**29)
            s = [bounded(t, level - offset, limit) for level in self.levels]
            shift = sum(s) * share >> 32
            offset = max(offset + shift, -(2**29))
            q = sum(((x + 128) >> 8) ** 2 for x in s)
            last_gain, gain = gain, isqrt(max(((q >> 12) * share >> 4) - shift**2, 0))
            self.unsettled = max(abs(shift), abs(gain - last_gain)) > gain >> 10
        if gain <= 2**14:
            raise Refused("unreadable")
        self.offset, self.gain = offset, gain
        self.inverse = fixed(reciprocal(Number(gain, 0)), 44, 62)


def median_of_seven(v: list[int]) -> int:
    return sorted(v[i * (len(v) // 7) + i % 2] for i in range(7))[3]


def terms_by_raw_value(t: Tables) -> list[list[tuple[int, int]]]:
    """For each raw value, the target and the weight of each of its terms."""
    groups: list[list[tuple[int, int]]] = [[]]
    for term in t.terms:
        groups[-1].append((term % 2**16, wrap(term >> 17, 15)))
        if (term >> 16) & 1:
            groups.append([])
    return groups[:-1]


def bounded(t: Tables, z: int, limit: int) -> int:
    s = clamp(z, -limit, limit)
    return s if t.spikes == CLIPPED else s - clamp(z - s, -limit, limit)
