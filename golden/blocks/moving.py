"""Differences and moving sums in integers."""

import numba
import numpy as np

from ecgrtl.golden.blocks.fir import DelayLine
from ecgrtl.golden.support.arrays import Ints


@numba.njit(cache=True, nogil=True)
def _slide(entering: Ints, leaving: Ints, total: int) -> Ints:
    totals = np.empty(len(entering), np.int64)
    for n in range(len(totals)):
        totals[n] = total = total + (entering[n] - leaving[n])
    return totals


class Difference:
    """x[n] − x[n−span]. The first `span` values only fill the delay line."""

    def __init__(self, span: int) -> None:
        self._span, self._delay = span, DelayLine(span, zeroed=False)

    def __call__(self, values: Ints) -> Ints:
        line = self._delay(values)
        return line[self._span :] - line[: -self._span]


class MovingSum:
    """The sum of the latest `length` values, or of all so far."""

    def __init__(self, length: int) -> None:
        self._length, self._delay = length, DelayLine(length)

    def __call__(self, values: Ints) -> Ints:
        line = self._delay(values)
        return _slide(line[self._length :], line, int(line[: self._length].sum()))
