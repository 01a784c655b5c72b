"""The intrinsic time-scale decomposition of Frei and Osorio."""

import numpy as np

from ecgrtl.golden.support.arrays import Floats

ALPHA = 0.5


def _baseline(signal: Floats) -> Floats:
    """Equations 2 and 3 of Krishna and Kameswari. It meets the signal at both ends."""
    steps = np.sign(np.diff(signal))
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(steps[moving]) != 0]  # Of a flat extremum, the right end.
    if not len(turns):
        return signal
    times = np.concatenate([[0], turns, [len(signal) - 1]])
    extrema = signal[times]
    chord = extrema[:-2] + (times[1:-1] - times[:-2]) / (times[2:] - times[:-2]) * (extrema[2:] - extrema[:-2])
    knots = np.concatenate([extrema[:1], ALPHA * chord + (1 - ALPHA) * extrema[1:-1], extrema[-1:]])
    interval = np.append(np.repeat(np.arange(len(times) - 1), np.diff(times)), len(times) - 2)
    return knots[interval] + (np.diff(knots) / np.diff(extrema))[interval] * (signal - extrema[interval])


def itd(signal: Floats, count: int) -> Floats:
    """The first `count` proper rotations, fastest first, as rows. What they leave of the signal is its baseline."""
    rotations = np.empty((count, len(signal)))
    for row in range(count):
        baseline = _baseline(signal)
        rotations[row], signal = signal - baseline, baseline
    return rotations
