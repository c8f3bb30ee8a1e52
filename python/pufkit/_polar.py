"""Polar codes over batches of words."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pufkit import _native
from pufkit._arguments import numbers, packed, whole
from pufkit._errors import InputError


def _rows(name: str, array: NDArray[Any], width: int) -> NDArray[Any]:
    if array.ndim == 0 or array.shape[-1] != width:
        raise InputError(f"{name}: the last axis must have length {width}, but is {array.shape}")
    return array.reshape(math.prod(array.shape[:-1]), width)


class PolarCode:
    """A non-systematic polar code of any length up to 262,144, for trying variants.

    Where the length is a power of two, this is Arikan's transform in natural order. Otherwise the
    left half takes the odd position. Frozen inputs are 0. Threads can share a code, and each call
    runs on one core. It does not wipe its memory: make keys with `enroll`.

    Args:
        frozen: A mask over the inputs that is true, or 1, where one is frozen.

    >>> code = pufkit.PolarCode([1, 1, 1, 0, 1, 0, 0, 0])
    >>> codeword = code.encode([1, 0, 1, 1])
    >>> llrs = np.where(codeword, -2.0, 2.0)
    >>> llrs[3] *= -0.5
    >>> code.decode(llrs).tolist()
    [1, 0, 1, 1]
    """

    __slots__ = ("_frozen", "_inner", "_message_bits")

    def __init__(self, frozen: ArrayLike) -> None:
        mask = whole("frozen", frozen, 2)
        if mask.ndim != 1:
            raise InputError(f"frozen: it must have one axis, but its shape is {mask.shape}")
        self._inner = _native.PolarCode(mask)
        self._frozen = mask.astype(np.bool_)
        self._message_bits = int(np.count_nonzero(mask == 0))

    @property
    def frozen(self) -> NDArray[np.bool_]:
        """A copy of the mask of frozen inputs."""
        return self._frozen.copy()

    @property
    def length(self) -> int:
        """n, the bits of a codeword."""
        return len(self._frozen)

    @property
    def message_bits(self) -> int:
        """k, the bits of a message."""
        return self._message_bits

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Turns messages (..., k) of 0 and 1 into codewords (..., n)."""
        bits = whole("messages", messages, 2)
        codewords = self._inner.encode(_rows("messages", bits, self.message_bits))
        return codewords.reshape(*bits.shape[:-1], self.length)

    def decode(
        self, llrs: ArrayLike, *, list: int = 1, codeword: bool = False
    ) -> NDArray[np.uint8]:
        """Decodes LLRs (..., n) into messages (..., k) by min-sum successive cancellation.

        Args:
            llrs: Natural logarithms, positive for bit 0. They may be infinite, but not NaN. Single
                precision in C order is the fastest.
            list: The paths to keep, up to 1,024, and times the length at most 2²⁵; the likeliest is
                returned. Above 1, LLRs are rounded to 1/64 and saturate at 512.
            codeword: Returns codewords (..., n) in place of messages.
        """
        array = numbers("llrs", llrs)
        rows = _rows("llrs", array, self.length)
        rows = packed(rows, np.float64) if rows.itemsize > 4 else packed(rows, np.float32)
        bits = self._inner.decode(rows, {"list": list, "codeword": codeword})
        return bits.reshape(*array.shape[:-1], bits.shape[1])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._frozen,)

    def __repr__(self) -> str:
        return f"<pufkit.PolarCode ({self.length}, {self.message_bits})>"
