"""Rounding and overflow on integer arrays."""

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.fixed.formats import QuantisationPoint


def shift_right(values: Ints, bits: int, rounding: str) -> Ints:
    """`values` / 2^`bits`, rounded. Always a new array."""
    if bits <= 0:
        return values << -bits
    if rounding == "floor":
        return values >> bits
    half = 1 << bits - 1
    # A tie goes up only when the kept part is odd, if the result is to be even.
    biased = values + (half if rounding == "half_up" else half - 1 + (values >> bits & 1))
    biased >>= bits
    return biased


class Quantiser:
    """Applies one quantisation point, and counts the values that did not fit."""

    def __init__(self, point: QuantisationPoint) -> None:
        self.point = point
        self.saturations = 0

    def __call__(self, values: Ints) -> Ints:
        target = self.point.target
        rounded = shift_right(values, self.point.dropped_bits, self.point.rounding)
        if not rounded.size or (rounded.min() >= target.low and rounded.max() <= target.high):
            return rounded
        if self.point.overflow == "saturate":
            limited = np.clip(rounded, target.low, target.high)
        else:
            limited = ((rounded - target.low) & (1 << target.bits) - 1) + target.low
        self.saturations += int(np.count_nonzero(limited != rounded))
        return limited
