"""The Teager-Kaiser operator in integers."""

import numba
import numpy as np

from ecgrtl.golden.arrays import Ints


@numba.njit(cache=True, nogil=True)
def _energies(earlier: Ints, centre: Ints, later: Ints) -> Ints:
    return centre * centre - earlier * later


class Teager:
    """x[n]² − x[n−lag]·x[n+lag], exactly. The first 2·lag values only fill the delay line."""

    def __init__(self, lag: int) -> None:
        self._lag = lag
        self._history: Ints = np.empty(0, np.int64)

    def __call__(self, values: Ints) -> Ints:
        lag, line = self._lag, np.concatenate([self._history, values])
        self._history = line[-2 * lag :]
        return _energies(line[: -2 * lag], line[lag:-lag], line[2 * lag :])
