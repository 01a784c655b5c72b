"""The inner loops of a chain's fixed-point filters. Taps and shifts are arguments, so a new width compiles nothing."""

from collections.abc import Sequence

import numba
import numpy as np

from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.quantiser import rounding_terms
from ecgrtl.golden.support.arrays import Ints

#: Taps that one pass over the samples takes, and samples in a pass. Together they stay in the processor's first cache.
_TAPS_A_PASS, _BLOCK = 4, 1024


def _as_int64(codes: Sequence[int]) -> Ints:
    """A sum that fits 64 bits comes out right even if its terms wrap round on the way."""
    return np.array([code % (1 << 64) for code in codes], np.uint64).view(np.int64)


@numba.njit(cache=True, nogil=True)
def _fir(history: Ints, samples: Ints, first: int, phases: Ints) -> Ints:
    """Filter and decimate. `phases` holds the taps oldest first, with a row for each phase of the decimator."""
    factor, length = phases.shape
    sums = np.zeros(max(len(samples) - first + factor - 1, 0) // factor, np.int64)
    line = np.empty(_BLOCK + length, np.int64)
    for start in range(0, len(sums), _BLOCK):
        block = sums[start : start + _BLOCK]
        for phase in range(factor):
            # Gather every `factor`-th value side by side, so that the products below run over plain vectors.
            oldest, needed = first + start * factor + phase - len(history), len(block) + length - 1
            early = min(max(factor - 1 - oldest, 0) // factor, needed)
            for n in range(early):
                line[n] = history[oldest + n * factor + len(history)]
            target, source = line[early:needed], samples[max(oldest + early * factor, 0) :]
            if factor == 1:
                for n in range(len(target)):
                    target[n] = source[n]
            else:
                for n in range(len(target)):
                    target[n] = source[2 * n]
            for at in range(0, length, _TAPS_A_PASS):
                t0, t1, t2, t3 = phases[phase, at], phases[phase, at + 1], phases[phase, at + 2], phases[phase, at + 3]
                x = line[at:]
                for n in range(len(block)):
                    block[n] += t0 * x[n] + t1 * x[n + 1] + t2 * x[n + 2] + t3 * x[n + 3]
    return sums


class FixedFir:
    """A streaming FIR filter with exact sums. With a `factor` of 2 it computes only every second one."""

    def __init__(self, taps: Sequence[int], factor: int) -> None:
        oldest_first = np.pad(_as_int64(taps), (0, -len(taps) % (factor * _TAPS_A_PASS)))[::-1]
        self._phases = oldest_first.reshape(-1, factor).T.copy()
        self._history: Ints = np.zeros(len(oldest_first) - 1, np.int64)
        self._until_kept = factor - 1

    def __call__(self, samples: Ints) -> Ints:
        sums, length = _fir(self._history, samples, self._until_kept, self._phases), len(self._history)
        self._history = np.concatenate([self._history, samples[-length:]])[-length:]
        self._until_kept = (self._until_kept - len(samples)) % len(self._phases)
        return sums


@numba.njit(cache=True, nogil=True)
def _section(samples: Ints, coefficients: Ints, state: Ints, rounding: Ints) -> tuple[Ints, Ints, int]:
    """Returns the exact sums, the rounded ones, and how many of those did not fit."""
    b0, b1, b2, a1, a2 = coefficients
    x1, x2, y1, y2 = state
    shift, bias, to_even, low, high, wraps = rounding
    shift &= 63  # The mask tells the compiler that the shift is in range.
    sums, results, overflows = np.empty(len(samples), np.int64), np.empty(len(samples), np.int64), 0
    for n in range(len(samples)):
        x = samples[n]
        # The newest result comes last, since it is the loop's critical path.
        biased = (b0 * x + b1 * x1 + b2 * x2 + bias - a2 * y2) - a1 * y1
        sums[n] = biased - bias
        y = (biased + ((sums[n] >> shift) & 1) if to_even else biased) >> shift
        if y < low or y > high:
            overflows += 1
            y = ((y - low) & (high - low)) + low if wraps else min(max(y, low), high)
        x1, x2, y1, y2 = x, x1, y, y1
        results[n] = y
    state[0], state[1], state[2], state[3] = x1, x2, y1, y2
    return sums, results, overflows


class FixedSection:
    """A streaming second-order section, whose sum is rounded at `point` and fed back."""

    def __init__(self, numerator: Sequence[int], poles: Sequence[int], point: QuantisationPoint) -> None:
        self.saturations = 0
        self._coefficients, self._state = _as_int64([*numerator, *poles]), np.zeros(4, np.int64)
        dropped, word = point.dropped_bits, point.target
        limits = word.low, word.high, point.overflow == "wrap"
        self._rounding = np.array([dropped, *rounding_terms(dropped, point.rounding), *limits], np.int64)

    def __call__(self, samples: Ints) -> tuple[Ints, Ints]:
        """Returns the exact sums, and the results."""
        sums, results, overflows = _section(samples, self._coefficients, self._state, self._rounding)
        self.saturations += overflows
        return sums, results
