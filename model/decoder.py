"""From readings to LLRs and labels, with the sum of the fit test and the margin."""

from dataclasses import dataclass

from . import polar
from .notation import clamp, sat, xor
from .tables import Cell, Tables


@dataclass
class Decoded:
    llrs: list[list[int]]
    decided: list[int]
    labels: list[int]
    fit: int
    margin: int


def cost(t: Tables, cell: Cell, x: int) -> int:
    distance = max(cell.low - x, 0) * cell.low_gain + max(x - cell.high, 0) * cell.high_gain
    root = min(distance >> t.gain_shift, 2**15 - 1)
    q = root**2 >> 10
    return min([q] + [offset + (q * slope >> 11) for offset, slope in t.tails])


def row_of(t: Tables, j: int, subregion: int) -> list[Cell]:
    start = (t.classes[j] * t.subregions + subregion) * t.regions
    return t.cells[start : start + t.regions]


def nearest(row: list[Cell], x: int) -> int:
    count = sum(
        (x < row[r].low) + (2 * x < row[r].high + row[r + 1].low) for r in range(0, len(row), 2)
    )
    return (len(row) - 1 - count) % len(row)


def weight(t: Tables, cell: Cell, x: int) -> int:
    return cost(t, cell, x) - 4 * cell.peak


def combine(y: int, z: int) -> int:
    return min(y, z) - (max(212 - abs(y - z), 0) ** 2 >> 10)


def llr(t: Tables, row: list[Cell], x: int, level: int, decoded_bits: int) -> int:
    near, step = nearest(row, x), 1 << level
    g = near - (near - decoded_bits - step) % (2 * step)

    def weight_from(region: int) -> int:
        y = weight(t, row[region % t.regions], x)
        z = weight(t, row[(region + 2 * step) % t.regions], x)
        return y if level == t.m - 1 else combine(y, z)

    return sat(weight_from(g) - weight_from(g - step), 14)


def decode(
    t: Tables,
    readings: list[int],
    subregions: list[int],
    inputs: list[polar.Inputs],
    offsets: list[int],
) -> Decoded:
    """Under conversion the frozen `inputs` are 0, and under a syndrome the `offsets` are."""
    rows = [row_of(t, j, subregion) for j, subregion in enumerate(subregions)]
    labels = [0] * t.n
    all_llrs: list[list[int]] = []
    decided: list[int] = []
    for level in range(t.m):
        llrs = [llr(t, rows[j], readings[j], level, labels[j]) for j in range(t.n)]
        all_llrs.append(llrs)
        flips = [(offset >> level) & 1 for offset in offsets]
        flipped = [-llrs[j] if flips[j] else llrs[j] for j in range(t.n)]
        bits = xor(polar.sc(flipped, inputs[level], decided), flips)
        labels = [labels[j] + (bits[j] << level) for j in range(t.n)]

    fit, noise = 0, 0
    for row, label, x in zip(rows, labels, readings, strict=True):
        own = cost(t, row[label], x)
        fit += max(4 * row[label].peak - 256 - (5 * own >> 3) + cost(t, t.source, x), -590)
        noise += min(own, 512)
    rises = [clamp((expected - noise) * slope >> 20, 0, 150) for expected, slope in t.knots]
    return Decoded(all_llrs, decided, labels, fit, margin=-1200 + sum(rises))
