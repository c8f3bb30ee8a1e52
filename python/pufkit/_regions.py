"""Regions and LLRs."""

import functools
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pufkit import _native
from pufkit._arguments import packed, reals, whole
from pufkit._errors import InputError


def _beside(values: NDArray[Any], name: str, given: ArrayLike, count: int) -> NDArray[np.uint8]:
    """One whole number below `count` for each of `values`, in a flat array."""
    array = whole(name, given, count)
    try:
        spread = np.broadcast_to(array, values.shape)
    except ValueError:
        raise InputError(
            f"{name}: its shape {array.shape} does not go with the values' {values.shape}"
        ) from None
    return packed(spread, np.uint8).reshape(-1)


def _listed(name: str, array: NDArray[Any]) -> list[Any]:
    if array.ndim != 1:
        raise InputError(f"{name}: it must have one axis, but its shape is {array.shape}")
    return [*array.tolist()]


class Regions:
    """A partition of the real line for trying variants. `design` makes a profile of it.

    Nodes are Gaussian, with mean 0 and variance 1, unless `quantiles` give another source.

    Args:
        regions: M, a power of two from 2 to 256.
        subregions: S, the equally likely parts of each region.
        width: Puts the limits between regions this far apart, as for the paper's shaping. Without
            it, the regions are equally likely.
        limits: In its place, any M − 1 ascending limits within ±6.
        quantiles: In place of `width` and `limits`, another source: its quantiles at evenly spaced
            probabilities from 0 to 1, with both included. It is flat between them, and the number
            of those steps must divide M·S. Its regions are equally likely. The noise at x dB has
            the variance 10^(−x/10), whatever the source's variance is.
        labelling: How regions, from the lowest, get their labels; or the label of each.

    >>> regions = pufkit.Regions(4, subregions=2)
    >>> labels, subregions = regions.quantise([-2.0, 0.4])
    >>> labels.tolist(), subregions.tolist()
    ([0, 2], [0, 1])
    >>> llrs = regions.llrs([-1.9, 0.45], snr=15, level=1, subregions=subregions, labels=labels)
    >>> (llrs < 0).tolist()
    [False, True]
    """

    __slots__ = ("_inner", "_keywords")

    def __init__(
        self,
        regions: int,
        subregions: int = 1,
        *,
        width: float | None = None,
        limits: ArrayLike | None = None,
        quantiles: ArrayLike | None = None,
        labelling: Literal["natural", "gray"] | ArrayLike = "natural",
    ) -> None:
        self._keywords: dict[str, Any] = {
            "regions": regions,
            "subregions": subregions,
            "width": width,
            "labelling": labelling,
        }
        for name, values in (("limits", limits), ("quantiles", quantiles)):
            if values is not None:
                self._keywords[name] = _listed(name, reals(name, values))
        labels = None
        if not isinstance(labelling, str):
            labels = _listed("labelling", whole("labelling", labelling, 256))
            self._keywords["labelling"] = labels
        self._inner = _native.Regions({**self._keywords, "labels": labels})

    @property
    def levels(self) -> int:
        """The bits of a label. Level 0 is the least significant."""
        return int(self._keywords["regions"]).bit_length() - 1

    @property
    def limits(self) -> NDArray[np.float32]:
        """The M·S − 1 limits between subregions, ascending."""
        return self._inner.limits()

    def quantise(self, values: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Returns the label and the subregion of each of `values`, which must be finite."""
        array = reals("values", values)
        labels, subregions = self._inner.quantise(array.reshape(-1))
        return labels.reshape(array.shape), subregions.reshape(array.shape)

    def llrs(
        self,
        values: ArrayLike,
        *,
        snr: float,
        level: int,
        subregions: ArrayLike | None = None,
        labels: ArrayLike | None = None,
    ) -> NDArray[np.float32]:
        """Returns the exact LLR of one label bit for each noisy value. It is positive for 0.

        Under `quantiles`, a value beyond the source's ends counts as lying at the end.

        Args:
            values: Nodes with Gaussian noise added, in any shape.
            snr: The SNR of that noise, in dB.
            level: The label bit.
            subregions: The subregion of each node without the noise. Needed where S is above 1.
            labels: Labels whose bits below `level` are known, as in multistage decoding. Their
                other bits are ignored. Without them no bit is known, as in BICM.
        """
        array, count = reals("values", values), int(self._keywords["subregions"])
        if subregions is None and count > 1:
            raise InputError(f"subregions: with {count} in a region, give each node's")
        llrs = self._inner.llrs(
            array.reshape(-1),
            _beside(array, "subregions", 0 if subregions is None else subregions, count),
            None if labels is None else _beside(array, "labels", labels, 1 << self.levels),
            {"snr": snr, "level": level},
        )
        return llrs.reshape(array.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self._keywords), ()

    def __repr__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in self._keywords.items())
        return f"pufkit.Regions({keywords})"
