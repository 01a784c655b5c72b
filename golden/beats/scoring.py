"""Beat-by-beat comparison as in ANSI/AAMI EC57, and as WFDB's `bxb` carries it out."""

import dataclasses
import math
from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.beats.reference import Reference
from ecgrtl.golden.support.arrays import Bools, Floats, Ints
from ecgrtl.golden.support.errors import InputError

MATCH_WINDOW_MS = 150
#: EC57 gives a detector this long to learn a record, and scores only what follows.
LEARNING_PERIOD_S = 300
#: `bxb` scores atrial and nodal escape beats as class S, though `AAMI_CLASSES` has them in N.
_SUPRAVENTRICULAR_ESCAPES = ("e", "j")


@dataclass(frozen=True)
class Score:
    """True positives, misses and false alarms. Adding scores gives gross totals."""

    tp: int = 0
    fn: int = 0
    fp: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.tp + other.tp, self.fn + other.fn, self.fp + other.fp)

    @property
    def se(self) -> float:
        """Sensitivity in percent, or NaN if there was nothing to find."""
        return 100 * self.tp / (self.tp + self.fn) if self.tp + self.fn else math.nan

    @property
    def ppv(self) -> float:
        """Positive predictivity (+P) in percent, or NaN if nothing was found."""
        return 100 * self.tp / (self.tp + self.fp) if self.tp + self.fp else math.nan

    def to_dict(self) -> dict[str, float]:
        return {"tp": self.tp, "fn": self.fn, "fp": self.fp, "se": self.se, "ppv": self.ppv}


@dataclass(frozen=True, eq=False)
class Matching:
    """Detections paired with reference beats."""

    reference: Reference
    partners: Ints  #: For each detection, the index of its beat in `reference`, or −1.
    counted: Bools  #: For each detection, false in the learning period, or if unpaired in ventricular flutter.
    errors_ms: Floats  #: For each pair, how late the detection is.

    @property
    def score(self) -> Score:
        pairs = len(self.errors_ms)
        return Score(pairs, len(self.reference) - pairs, int(self.counted.sum()) - pairs)

    def ventricular_score(self, called_ventricular: ArrayLike) -> Score:
        """Score class V from a flag per detection. Calling a beat of class F or Q ventricular costs nothing."""
        return self._class_score("V", called_ventricular, excused=["F", "Q"])

    def supraventricular_score(self, called_supraventricular: ArrayLike) -> Score:
        """Score class S from a flag per detection. Only a beat of class Q is excused."""
        return self._class_score("S", called_supraventricular, excused=["Q"])

    def _class_score(self, name: str, flags: ArrayLike, excused: list[str]) -> Score:
        classes = np.where(np.isin(self.reference.symbols, _SUPRAVENTRICULAR_ESCAPES), "S", self.reference.classes)
        called = np.append(classes, "")[self.partners][np.asarray(flags, bool) & self.counted]
        found = int(np.count_nonzero(called == name))
        false = int(np.count_nonzero(~np.isin(called, [name, *excused])))
        return Score(found, int(np.count_nonzero(classes == name)) - found, false)


@numba.njit(cache=True, nogil=True)
def _pair(reference: Ints, detected: Ints, window: int) -> Ints:
    """The earlier of two beats pairs with the later unless its own successor has a better claim."""
    partners = np.full(len(detected), -1, np.int64)
    never = np.int64(1) << 60
    r = d = 0
    while r < len(reference) and d < len(detected):
        next_reference = reference[r + 1] if r + 1 < len(reference) else never
        next_detected = detected[d + 1] if d + 1 < len(detected) else 2 * never
        early = detected[d] < reference[r]
        gap = abs(detected[d] - reference[r])
        rival = abs(next_detected - reference[r]) if early else abs(next_reference - detected[d])
        if gap <= window and (gap < rival or abs(next_reference - next_detected) < rival):
            partners[d] = r
            r, d = r + 1, d + 1
        elif early:
            d += 1
        else:
            r += 1
    return partners


def _first_scored(beats: Ints, detected: Ints, start: int, window: int) -> int:
    """The first detection after the learning period. As in `bxb`, one near its end goes with the beat it is for."""
    first = int(np.searchsorted(detected, start))
    first_beat = beats[0] if len(beats) else math.inf

    def distance(index: int) -> float:
        return abs(first_beat - detected[index]) if 0 <= index < len(detected) else math.inf

    if distance(first - 1) <= window and distance(first - 1) < distance(first):
        return first - 1
    if distance(first + 1) < distance(first) and detected[first] - start <= window:
        return first + 1
    return first


def match_beats(reference: Reference, detected: ArrayLike, fs: float, *, learning_s: float = 0) -> Matching:
    """Pair detections, given as sample numbers in order, with reference beats at most 150 ms away.

    Args:
        learning_s: Seconds at the start that are not scored. The result's `reference` has only the beats after them.
    """
    positions = np.asarray(detected).astype(np.int64)
    if positions.ndim != 1 or (np.diff(positions) < 0).any():
        raise InputError("detections must be a 1-D array of sample numbers in order")
    window, start = math.floor(MATCH_WINDOW_MS * fs / 1000 + 0.5), round(learning_s * fs)
    scored = np.ones(len(positions), bool)
    if start > 0:
        kept = reference.samples >= start
        reference = dataclasses.replace(reference, samples=reference.samples[kept], symbols=reference.symbols[kept])
        scored[: _first_scored(reference.samples, positions, start, window)] = False
    partners = np.full(len(positions), -1, np.int64)
    partners[scored] = _pair(reference.samples.astype(np.int64), positions[scored], window)
    paired = partners >= 0
    for first, last in reference.flutter:
        scored &= (positions < first) | (positions > last)
    errors_ms = (positions[paired] - reference.samples[partners[paired]]) * (1000 / fs)
    return Matching(reference, partners, paired | scored, errors_ms)
