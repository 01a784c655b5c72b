"""The worst case of a signal, from its impulse responses.

While a path is linear, a signal is a sum of filtered sources: the chain's input, the error of each rounding, and the
output of each stage that is not linear. It is largest when every source is at the end of its range that the sign of
its response favours. That bound is far tighter than the product of the stages' own gains.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ecgrtl.golden.fixed.formats import Range
from ecgrtl.golden.support.arrays import Floats

#: Covers the rounding of the floating-point sums here, and the cut-off tail of a recursive filter.
_MARGIN = 1 + 1e-9

#: Convolutions with more products than this go through the FFT.
_MOST_PRODUCTS = 1 << 20

#: A response that would be longer is not followed any further. The signal counts as a new source instead.
_LONGEST_RESPONSE = 1 << 22


@dataclass(frozen=True, eq=False)
class Source:
    """A signal of which only the range is known. All values are real ones, in ADC codes."""

    low: float
    high: float
    step: float  #: Its resolution, which stands for the noise that it brings.
    period: int  #: Input samples from one of its values to the next.


@dataclass(frozen=True, eq=False)
class Responses:
    """The impulse response from each source to one signal, at the source's own rate."""

    of: Mapping[Source, Floats]
    period: int  #: Input samples from one of the signal's values to the next.

    @classmethod
    def source(cls, low: float, high: float, step: float, period: int) -> Self:
        return cls({Source(low, high, step, period): np.ones(1)}, period)

    def filtered(self, taps: Sequence[float] | Floats) -> "Responses":
        """The responses after an FIR filter that runs at this signal's rate."""
        if max(len(h) + len(taps) * self._spacing(source) for source, h in self.of.items()) > _LONGEST_RESPONSE:
            return self.source(*self.span, self.noise * math.sqrt(12), self.period)._convolved(taps)
        return self._convolved(taps)

    def decimated(self, factor: int, phase: int) -> "Responses":
        """Keeping an earlier phase than the last is a delay, and the response holds for every value that is kept."""
        delay = factor - 1 - phase
        return Responses((self.filtered([0.0] * delay + [1.0]) if delay else self).of, self.period * factor)

    def __add__(self, other: Self) -> "Responses":
        both = dict(self.of)
        for source, response in other.of.items():
            short, long = sorted([both.get(source, np.zeros(0)), response], key=len)
            both[source] = long + np.pad(short, (0, len(long) - len(short)))
        return Responses(both, self.period)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest real value."""
        low = high = 0.0
        for source, response in self.of.items():
            upward, downward = response[response > 0].sum(), response[response < 0].sum()
            low += upward * source.low + downward * source.high
            high += upward * source.high + downward * source.low
        return float(low), float(high)

    def codes(self, frac: int) -> Range:
        """The integers that the signal can be, in a word with `frac` fraction bits."""
        low, high = (end * _MARGIN * 2.0**frac for end in self.span)
        return Range(math.ceil(low), math.floor(high))

    @property
    def noise(self) -> float:
        """The RMS of the noise that the sources' steps leave in the signal, if each is white."""
        return math.sqrt(sum(source.step**2 / 12 * float(h @ h) for source, h in self.of.items()))

    def _spacing(self, source: Source) -> int:
        return self.period // source.period

    def _convolved(self, taps: Sequence[float] | Floats) -> "Responses":
        return Responses({each: convolve(h, taps, self._spacing(each)) for each, h in self.of.items()}, self.period)


def convolve(response: Floats, taps: Sequence[float] | Floats, spacing: int = 1) -> Floats:
    """Filter `response` with taps that lie `spacing` samples apart."""
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    if len(response) * len(spread) <= _MOST_PRODUCTS or min(len(response), len(spread)) < 64:
        return np.convolve(response, spread)
    length = len(response) + len(spread) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(response, size) * np.fft.rfft(spread, size), size)[:length]


def tightest(ranges: Iterable[Range]) -> Range:
    """The overlap of several ranges, each of which is known to hold the signal."""
    lows, highs = zip(*((each.low, each.high) for each in ranges), strict=True)
    return Range(max(lows), min(highs))
