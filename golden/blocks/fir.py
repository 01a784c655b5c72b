"""Integer FIR filters. Sums are exact; a quantiser follows where precision is to be lost."""

from collections.abc import Sequence

import numpy as np

from ecgrtl.golden.arrays import Ints


class DelayLine:
    """Remembers the last `length` samples of a stream, which are zero at the start."""

    def __init__(self, length: int) -> None:
        self._history: Ints = np.zeros(length, np.int64)

    def __call__(self, samples: Ints) -> Ints:
        """`samples` with the remembered ones in front."""
        line = np.concatenate([self._history, samples])
        self._history = line[len(samples) :].copy()
        return line


class DecimatingFir:
    """An FIR filter followed by a decimator that keeps the last of every `factor` sums.

    The two are one block here so that the discarded sums are never computed.
    """

    def __init__(self, taps: Sequence[int], factor: int = 2) -> None:
        self._taps = taps
        self._factor = factor
        self._delay = DelayLine(len(taps) - 1)
        self._until_kept = factor - 1

    def __call__(self, samples: Ints) -> Ints:
        line = self._delay(samples)
        count = len(range(self._until_kept, len(samples), self._factor))
        total = np.zeros(count, np.int64)
        for offset, tap in enumerate(reversed(self._taps), self._until_kept):
            total += tap * line[offset :: self._factor][:count]
        self._until_kept = (self._until_kept - len(samples)) % self._factor
        return total


class InterpolatingFir:
    """Puts a zero before every sample, then filters: the counterpart of `DecimatingFir`.

    The first output is the one for the first real sample, so n samples give 2n outputs.
    """

    def __init__(self, taps: Sequence[int]) -> None:
        self._phases = [DecimatingFir(taps[phase::2], factor=1) for phase in (0, 1)]

    def __call__(self, samples: Ints) -> Ints:
        total = np.empty(2 * len(samples), np.int64)
        for phase, branch in enumerate(self._phases):
            total[phase::2] = branch(samples)
        return total
