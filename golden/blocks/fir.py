"""Integer FIR filters. Sums are exact; a quantiser follows where precision is to be lost."""

from collections.abc import Sequence

import numba
import numpy as np

from ecgrtl.golden.support.arrays import Ints


# Taps, oldest first, and phases come as tuples: Numba knows a tuple's length, and so can unroll and vectorise.
@numba.njit(cache=True, nogil=True)
def _decimate(line: Ints, taps: tuple[int, ...], phases: tuple[int, ...], count: int) -> Ints:
    sums = np.empty(count, np.int64)
    for n in range(count):
        total = 0
        for offset in range(len(taps)):
            total += taps[offset] * line[n * len(phases) + offset]
        sums[n] = total
    return sums


@numba.njit(cache=True, nogil=True)
def _interpolate(line: Ints, even_taps: tuple[int, ...], odd_taps: tuple[int, ...]) -> Ints:
    sums = np.empty((len(line) - len(even_taps) + 1, 2), np.int64)
    for n in range(len(sums)):
        even = odd = 0
        for offset in range(len(even_taps)):
            even += even_taps[offset] * line[n + offset]
            odd += odd_taps[offset] * line[n + offset]
        sums[n, 0], sums[n, 1] = even, odd
    return sums.ravel()


class DelayLine:
    """Remembers the last `length` samples of a stream. It starts full of zeros, or unless `zeroed`, empty."""

    def __init__(self, length: int, zeroed: bool = True) -> None:
        self._length = length
        self._history: Ints = np.zeros(length if zeroed else 0, np.int64)

    def __call__(self, samples: Ints) -> Ints:
        """`samples` with the remembered ones in front."""
        line = np.concatenate([self._history, samples])
        self._history = line[max(len(line) - self._length, 0) :].copy()
        return line


class DecimatingFir:
    """An FIR filter followed by a decimator that keeps the last of every `factor` sums.

    The two are one block here so that the discarded sums are never computed.
    """

    def __init__(self, taps: Sequence[int], factor: int = 2) -> None:
        self._taps = tuple(map(int, reversed(taps)))
        self._factor = factor
        self._delay = DelayLine(len(taps) - 1)
        self._until_kept = factor - 1

    def __call__(self, samples: Ints) -> Ints:
        line = self._delay(samples)
        count = len(range(self._until_kept, len(samples), self._factor))
        total = _decimate(line[self._until_kept :], self._taps, tuple(range(self._factor)), count)
        self._until_kept = (self._until_kept - len(samples)) % self._factor
        return total


class InterpolatingFir:
    """Puts a zero before every sample, then filters: the counterpart of `DecimatingFir`.

    The first output is the one for the first real sample, so n samples give 2n outputs. The taps are even in number.
    """

    def __init__(self, taps: Sequence[int]) -> None:
        self._phases = [tuple(map(int, reversed(taps[phase::2]))) for phase in (0, 1)]
        self._delay = DelayLine(len(taps) // 2 - 1)

    def __call__(self, samples: Ints) -> Ints:
        return _interpolate(self._delay(samples), *self._phases)
