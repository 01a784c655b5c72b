"""Scoring a detector whose delay is not known."""

import numpy as np

from ecgrtl.golden.beats import Reference, Score, match_beats
from ecgrtl.golden.support.arrays import Ints

#: A detection is sought from this long before its beat to this long after it, in seconds.
_EARLIEST, _LATEST = -0.15, 3.0

#: Detections whose delays lie within this many seconds of each other count as having the same one.
_JITTER = 0.05

#: In a steady rhythm, a delay one beat longer fits nearly as well. The shortest that fits this well is taken.
_NEARLY_BEST = 0.9

#: A position may name a sample up to this far ahead of the one in hand, through the design's own way of counting.
_AHEAD = 16


def unwrapped(positions: Ints, samples_taken: Ints, bits: int) -> Ints:
    """Restore the high bits of sample numbers that a port of `bits` bits gave, from when each came out."""
    latest = samples_taken + _AHEAD
    return latest - ((latest - positions) & ((1 << min(bits, 62)) - 1))


def median_delay(reference: Reference, detected: Ints, fs: float) -> int:
    """How many samples late the detections are: the median over the pairs that the commonest delay gives."""
    earliest, latest, jitter = (round(seconds * fs) for seconds in (_EARLIEST, _LATEST, _JITTER))
    delays = range(earliest, latest + 1)

    def beats_with_a_detection(delay: int) -> int:
        ends = (np.searchsorted(detected, reference.samples + delay + reach) for reach in (-jitter, jitter + 1))
        return int(np.count_nonzero(np.subtract(*ends)))

    counts = np.array([beats_with_a_detection(delay) for delay in delays])
    if not counts.any():
        return 0
    rough = delays[int(np.argmax(counts >= _NEARLY_BEST * counts.max()))]
    errors_ms = match_beats(reference, detected - rough, fs).errors_ms
    return rough + round(float(np.median(errors_ms)) * fs / 1000) if len(errors_ms) else rough


def score_beats(reference: Reference, detected: Ints, fs: float, learning_s: float) -> tuple[Score, int]:
    """Remove the median delay from the detections, and score them. Returns the score and that delay."""
    delay = median_delay(reference, detected, fs)
    return match_beats(reference, detected - delay, fs, learning_s=learning_s).score, delay
