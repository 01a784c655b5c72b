"""Rounding and overflow on integer arrays."""

import numba
import numpy as np

from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.support.arrays import Ints


def rounding_terms(bits: int, rounding: str) -> tuple[int, int]:
    """What to add before dropping `bits` bits: a constant, and a mask for the lowest bit that is kept.

    With the mask set, a tie goes up only when the kept part is odd, so the result is even.
    """
    to_even = int(rounding == "half_even" and bits > 0)
    return 0 if rounding == "floor" else ((1 << bits) >> 1) - to_even, to_even


@numba.njit(cache=True, nogil=True)
def _shift(values: Ints, bits: int, bias: int, to_even: int) -> tuple[Ints, int, int]:
    """The rounded values, with the least and the greatest of them and zero."""
    rounded, least, greatest = np.empty_like(values), 0, 0
    for n in range(len(values)):
        rounded[n] = value = (values[n] + bias + ((values[n] >> bits) & to_even)) >> bits
        least, greatest = min(least, value), max(greatest, value)
    return rounded, least, greatest


def _rescale(values: Ints, bits: int, rounding: str) -> tuple[Ints, int, int]:
    if bits < 0:
        values, bits = values << -bits, 0
    rounded, least, greatest = _shift(values.ravel(), bits, *rounding_terms(bits, rounding))
    return rounded.reshape(values.shape), least, greatest


def shift_right(values: Ints, bits: int, rounding: str) -> Ints:
    """`values` / 2^`bits`, rounded. Always a new array."""
    return _rescale(values, bits, rounding)[0]


class Quantiser:
    """Applies one quantisation point, and counts the values that did not fit."""

    def __init__(self, point: QuantisationPoint) -> None:
        self.point = point
        self.saturations = 0

    def __call__(self, values: Ints, stage: str = "", source: str | None = None, framed: bool = False) -> Ints:
        """`values` in the target format. They are recorded as `stage`, which by default has the point's name."""
        point, codes = self.point, self.quantise(values)
        return tap(stage or point.name, codes, point.target, source, framed=framed, rounded_from=(point, values))

    def quantise(self, values: Ints) -> Ints:
        """Round and limit `values` to the target format, without recording a stage."""
        target = self.point.target
        rounded, least, greatest = _rescale(values, self.point.dropped_bits, self.point.rounding)
        if least >= target.low and greatest <= target.high:
            return rounded
        if self.point.overflow == "saturate":
            limited = np.clip(rounded, target.low, target.high)
        else:
            limited = ((rounded - target.low) & ((1 << target.bits) - 1)) + target.low
        self.saturations += int(np.count_nonzero(limited != rounded))
        return limited
