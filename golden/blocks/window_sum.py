"""Sums over windows that do not overlap."""

import numpy as np

from ecgrtl.golden.support.arrays import Ints


class WindowSum:
    """Gives one exact sum for every `length` values."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._open_window: Ints = np.empty(0, np.int64)

    def __call__(self, values: Ints) -> Ints:
        if self._length == 1:
            return values
        values = np.concatenate([self._open_window, values])
        whole = len(values) - len(values) % self._length
        self._open_window = values[whole:]
        return values[:whole].reshape(-1, self._length).sum(axis=1)
