"""R peaks by Pan and Tompkins' method, as the papers ask."""

import numpy as np

from ecgrtl.golden.support.arrays import Floats, Ints

_LEARNING_S = 3


def r_peaks(signal: Floats, fs: float) -> Ints:
    """Sample numbers, or none if the signal is too short or too flat to learn thresholds from."""
    from sleepecg import detect_heartbeats  # Slow to import.

    moving = np.flatnonzero(signal != signal[0])
    if not len(moving) or len(signal) - moving[0] < _LEARNING_S * fs:
        return np.empty(0, np.int64)
    return detect_heartbeats(signal / np.ptp(signal), fs).astype(np.int64)
