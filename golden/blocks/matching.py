"""The template matcher: which remembered shape is nearest to a beat, and at what shift.

Shapes are compared as slopes, which are differences over a few samples, so the baseline does not count.
"""

import math
from typing import NamedTuple, Self

import numba

from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inlined, inner

SPAN_MS, HALF_WINDOW_MS = 17, 83


class Matching(NamedTuple):
    """The matcher's lengths, in samples."""

    span: int  #: Of each slope.
    half: int  #: The window reaches this far to each side of the R peak,
    shift: int  #: which is tried up to this far to each side of where the detector put it.

    @classmethod
    def at(cls, fs: float, shift: int) -> Self:
        span, half = (math.floor(milliseconds * fs / 1000 + 0.5) for milliseconds in (SPAN_MS, HALF_WINDOW_MS))
        return cls(span, half, shift)

    @property
    def before(self) -> int:
        """The samples before an R peak that `beat_slopes` reads."""
        return 3 * self.half + self.shift + self.span

    @property
    def slopes(self) -> int:
        """How many `beat_slopes` gives."""
        return 4 * self.half + 2 * self.shift


@inlined
def dot(first: Ints, first_start: int, second: Ints, second_start: int, length: int) -> int:
    total = 0
    for n in range(length):
        total += first[numba.uintp(first_start + n)] * second[numba.uintp(second_start + n)]
    return total


@inner
def beat_slopes(signal: Ints, peak: int, matching: Matching, slopes: Ints) -> tuple[int, int]:
    """Fill `slopes` with one window that ends before any shifted one starts, and then all the shifted ones.

    Returns the energy of that earlier window, and that of the window with no shift.
    """
    window = 2 * matching.half
    start = peak - matching.shift - matching.half - window
    for n in range(2 * (window + matching.shift)):
        slopes[n] = signal[start + n] - signal[start + n - matching.span]
    centred = window + matching.shift
    return dot(slopes, 0, slopes, 0, window), dot(slopes, centred, slopes, centred, window)


@inner
def match(slopes: Ints, shape: Ints, matching: Matching) -> tuple[int, int]:
    """The least squared distance of `shape` from the beat, and the shift at which it lies, in half samples."""
    window, shifts = 2 * matching.half, 2 * matching.shift + 1
    own_energy = dot(shape, 0, shape, 0, window)
    energy = dot(slopes, window, slopes, window, window)
    least = left = right = previous = best = 0
    for shift in range(shifts):
        start = window + shift
        if shift:
            energy += slopes[start + window - 1] ** 2 - slopes[start - 1] ** 2
        distance = energy + own_energy - 2 * dot(slopes, start, shape, 0, window)
        if shift == best + 1:
            right = distance
        if shift == 0 or distance < least:
            least, left, best = distance, previous, shift
        previous = distance

    # The parabola through the three has its lowest point over a quarter of a sample away if one side is this steep.
    halves = 2 * (best - matching.shift)
    if 0 < best < shifts - 1:
        halves += (left - least > 3 * (right - least)) - (right - least > 3 * (left - least))
    return least, halves
