"""Descriptions of words. The models and the RTL share these, and each does its own arithmetic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.support.arrays import Floats

ROUNDINGS = ("floor", "half_up", "half_even")
OVERFLOWS = ("saturate", "wrap")


@dataclass(frozen=True)
class Range:
    """The least and greatest integer that a word can hold, for worst-case analysis."""

    low: int
    high: int

    @property
    def bits(self) -> int:
        """The narrowest two's complement word that holds the range."""
        return max(~self.low if self.low < 0 else 0, max(self.high, 0)).bit_length() + 1

    def __add__(self, other: Self) -> "Range":
        return Range(self.low + other.low, self.high + other.high)

    def __sub__(self, other: Self) -> "Range":
        return Range(self.low - other.high, self.high - other.low)

    def __mul__(self, other: Self | int) -> "Range":
        ends = (other,) if isinstance(other, int) else (other.low, other.high)
        corners = [mine * theirs for mine in (self.low, self.high) for theirs in ends]
        return Range(min(corners), max(corners))

    def __or__(self, other: Self) -> "Range":
        """The narrowest range that holds both."""
        return Range(min(self.low, other.low), max(self.high, other.high))

    def filtered(self, taps: Iterable[int]) -> "Range":
        """The range of an FIR filter's sum."""
        return sum((self * tap for tap in taps), Range(0, 0))


@dataclass(frozen=True)
class QFormat:
    """A word of `bits` bits whose lowest bit weighs 2^−`frac`. `frac` may be negative, or exceed `bits`."""

    bits: int
    frac: int = 0
    signed: bool = True

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        return (1 << (self.bits - self.signed)) - 1

    @property
    def bytes(self) -> int:
        return -(-self.bits // 8)

    @property
    def range(self) -> Range:
        return Range(self.low, self.high)

    def real(self, codes: ArrayLike) -> Floats:
        """The values that integer codes in this format stand for."""
        return np.asarray(codes) * 2.0**-self.frac

    def __str__(self) -> str:
        """Qm.n, with the sign counted in m."""
        return f"{'Q' if self.signed else 'UQ'}{self.bits - self.frac}.{self.frac}"


def covering(words: Sequence[QFormat]) -> QFormat:
    """The narrowest format that holds every value of each of `words`."""
    frac = max(word.frac for word in words)
    return QFormat(max(word.bits - word.frac for word in words) + frac, frac)


@dataclass(frozen=True)
class QuantisationPoint:
    """A named place where an exact `source` word is rounded, then limited, to `target`. Both are signed."""

    name: str
    source: QFormat
    target: QFormat
    rounding: str
    overflow: str

    @property
    def dropped_bits(self) -> int:
        """Low bits lost. Negative when the target has the finer step."""
        return self.source.frac - self.target.frac

    @property
    def working_bits(self) -> int:
        """The widest word on the way from source to target."""
        return max(self.source.bits - min(self.dropped_bits, 0), self.dropped_bits + 1, self.target.bits)

    def results(self, exact: Range) -> Range:
        """A range that holds what becomes of these exact values, however they are rounded."""
        down, up = max(self.dropped_bits, 0), max(-self.dropped_bits, 0)
        low, high = (exact.low << up) >> down, -((-exact.high << up) >> down)
        return Range(low, high) if self.target.low <= low and high <= self.target.high else self.target.range
