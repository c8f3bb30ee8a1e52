"""The polar transform, and successive cancellation."""

from .notation import sat, sign, xor

# The inputs of a code: the value of each that is frozen, and None for each other one.
Inputs = list[int | None]


def join(left: list[int], right: list[int]) -> list[int]:
    return xor(left[: len(right)], right) + left[len(right) :] + right


def transform(inputs: list[int]) -> list[int]:
    """T. It takes labels as well as bits, and then works on all levels at once."""
    if len(inputs) == 1:
        return inputs
    half = (len(inputs) + 1) // 2
    return join(transform(inputs[:half]), transform(inputs[half:]))


def inverse(word: list[int]) -> list[int]:
    if len(word) == 1:
        return word
    half = (len(word) + 1) // 2
    left = join(word[:half], word[half:])[:half]
    return inverse(left) + inverse(word[half:])


def select(u: list[int], masks: list[list[int]], *, frozen: bool) -> list[int]:
    """The frozen bits of u, or its others, level by level."""
    return [
        (u[j] >> level) & 1
        for level, mask in enumerate(masks)
        for j in range(len(u))
        if mask[j] == frozen
    ]


def inputs_of(masks: list[list[int]], syndrome: list[int]) -> list[Inputs]:
    bits = iter(syndrome)
    return [[next(bits) if frozen else None for frozen in mask] for mask in masks]


def f(a: int, b: int) -> int:
    return sign(a) * sign(b) * min(abs(a), abs(b))


def g(a: int, b: int, left: int) -> int:
    return sat(b - a if left else b + a, 14)


def sc(llrs: list[int], inputs: Inputs, decided: list[int]) -> list[int]:
    """The word for these LLRs. The LLRs that it decides on are appended to `decided`."""
    frozen = [bit for bit in inputs if bit is not None]
    if len(frozen) == len(inputs):
        return transform(frozen)
    if not frozen:
        decided.extend(llrs)
        return [int(llr < 0) for llr in llrs]
    return split(llrs, inputs, decided)


def split(llrs: list[int], inputs: Inputs, decided: list[int]) -> list[int]:
    """Step 3 of SC."""
    half = (len(llrs) + 1) // 2
    a, b = llrs[:half], llrs[half:]
    left = sc([f(a[i], b[i]) for i in range(len(b))] + a[len(b) :], inputs[:half], decided)
    right = sc([g(a[i], b[i], left[i]) for i in range(len(b))], inputs[half:], decided)
    return join(left, right)
