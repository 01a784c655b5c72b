"""The cross operator in floating point."""

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.ctkeo.spec import CtkeoSpec
from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError


def require_same_length(x: ArrayLike, y: ArrayLike) -> None:
    if np.shape(x) != np.shape(y):
        raise InputError(f"the two signals must have one shape, not {np.shape(x)} and {np.shape(y)}")


def ctkeo(x: ArrayLike, y: ArrayLike, lag: int = 1) -> Floats:
    """The cross energy at every sample that has both neighbours: element i belongs to sample i + `lag`.

    It is symmetric in `x` and `y`, and `ctkeo(x, x)` is `tkeo(x)`.
    """
    if lag < 1:
        raise InputError(f"lag must be at least 1, not {lag}")
    x, y = as_signal(x), as_signal(y)
    require_same_length(x, y)
    span = 2 * lag
    return x[lag:-lag] * y[lag:-lag] - (x[:-span] * y[span:] + x[span:] * y[:-span]) / 2


class FloatCtkeo:
    """The streaming form, which gives each window's sum as the core does."""

    def __init__(self, spec: CtkeoSpec | None = None) -> None:
        self.spec = spec or CtkeoSpec()
        self._unused: Floats = np.empty((2, 0))

    def process(self, x: ArrayLike, y: ArrayLike) -> Floats:
        require_same_length(x, y)
        pair = np.hstack([self._unused, [as_signal(x), as_signal(y)]])
        energy, window = ctkeo(pair[0], pair[1], self.spec.lag), self.spec.window
        used = len(energy) - len(energy) % window
        self._unused = pair[:, used:]
        return energy[:used].reshape(-1, window).sum(axis=1)
