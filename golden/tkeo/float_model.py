"""The TKEO in floating point."""

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.tkeo.spec import TkeoSpec


def tkeo(samples: ArrayLike, lag: int = 1) -> Floats:
    """The energy at every sample that has both neighbours: element i belongs to sample i + `lag`."""
    if lag < 1:
        raise InputError(f"lag must be at least 1, not {lag}")
    signal = as_signal(samples)
    return signal[lag:-lag] ** 2 - signal[: -2 * lag] * signal[2 * lag :]


def mean_energy(samples: ArrayLike, window: int, lag: int = 1) -> Floats:
    """The mean of each whole `window` of energies. Windows do not overlap."""
    if window < 1:
        raise InputError(f"window must be at least 1, not {window}")
    energy = tkeo(samples, lag)
    return energy[: len(energy) - len(energy) % window].reshape(-1, window).mean(axis=1)


class FloatTkeo:
    """The streaming form, which gives each window's sum as the core does."""

    def __init__(self, spec: TkeoSpec | None = None) -> None:
        self.spec = spec or TkeoSpec()
        self._unused: Floats = np.empty(0)

    def process(self, samples: ArrayLike) -> Floats:
        signal = np.concatenate([self._unused, as_signal(samples)])
        sums = mean_energy(signal, self.spec.window, self.spec.lag) * self.spec.window
        self._unused = signal[len(sums) * self.spec.window :]
        return sums
