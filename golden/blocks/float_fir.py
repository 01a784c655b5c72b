"""The FIR filter of the float models."""

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.support.arrays import Floats


class FloatFir:
    """A streaming filter. Its delay line starts full of zeros or, unless `zeroed`, it gives nothing until that fills.

    `taps` may be replaced between calls by as many others. The delay line is kept.
    """

    def __init__(self, taps: ArrayLike, zeroed: bool = True) -> None:
        self.taps: Floats = np.asarray(taps, float)
        self._history: Floats = np.zeros(len(self.taps) - 1 if zeroed else 0)

    def __call__(self, values: Floats) -> Floats:
        line = np.concatenate([self._history, values])
        count = max(len(line) - len(self.taps) + 1, 0)
        self._history = line[count:]
        return np.convolve(line, self.taps, "valid") if count else np.empty(0)
