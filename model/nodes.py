"""From levels to nodes and readings."""

from .levels import Levels
from .notation import clamp, sat
from .raw import Dither
from .tables import CLIPPED, Tables

FAR = 9 * 2**19


def is_coarse(t: Tables) -> bool:
    return t.step > 0 and t.sums == 0


def is_dithered(t: Tables) -> bool:
    return is_coarse(t) or t.below_width > 0 or t.above_width > 0 or t.spikes != CLIPPED


def spread(y: int, limit: int, width: int, dither: Dither | None) -> int:
    middle = limit + width // 2
    if dither is None:
        return min(y, middle)
    return middle + (dither.place() * width >> 16) if y > limit else y


def scale(call: Levels, level: int, dither: Dither | None) -> int:
    """Steps 2 and 3."""
    t = call.t
    y = sat((level - call.offset) * call.inverse >> 24, 27)
    if t.below_width > 0:
        y = -spread(-y, t.below_limit, t.below_width, dither)
    if t.above_width > 0:
        y = spread(y, t.above_limit, t.above_width, dither)
    return y


def scaled(call: Levels, j: int, dither: Dither | None) -> int:
    level = call.dithered_level(j, dither) if dither and is_coarse(call.t) else call.levels[j]
    return scale(call, level, dither)


def node(call: Levels, j: int, dither: Dither | None) -> int:
    t = call.t
    y = scaled(call, j, dither)
    if t.common:
        y -= t.common[j]
    if t.scales:
        y = sat(y * t.scales[j] >> 16, 27)
    if t.spikes != CLIPPED and dither and abs(y) > FAR:
        y = 64 * dither.place()
    return y


def reading(call: Levels, j: int, dither: Dither | None) -> int:
    t = call.t
    return clamp(node(call, j, dither) >> t.reading_shift, t.lowest, t.highest)


def readings(call: Levels) -> list[int]:
    """Those that reproduction decodes."""
    return [reading(call, j, None) for j in range(call.t.n)]
