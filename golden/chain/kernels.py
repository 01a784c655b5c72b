"""The inner loops of a chain's fixed-point model. Taps and shifts are arguments, so a new width compiles nothing."""

from collections.abc import Callable, Sequence

import numba
import numpy as np

from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.quantiser import rounding_terms
from ecgrtl.golden.fixed.stages import is_watched
from ecgrtl.golden.support.arrays import Ints

#: Taps that one pass over the samples takes, and samples in a pass. Together they stay in the processor's first cache.
_TAPS_A_PASS, _BLOCK = 4, 1024


def _as_int64(codes: Sequence[int]) -> Ints:
    """A sum that fits 64 bits comes out right even if its terms wrap round on the way."""
    return np.array([code % (1 << 64) for code in codes], np.uint64).view(np.int64)


def _rounding(point: QuantisationPoint) -> Ints:
    """The point as the loops take it: shifts up and down, what rounds, the limits, and whether it wraps."""
    dropped, word = max(point.dropped_bits, 0), point.target
    shifts = dropped - point.dropped_bits, dropped
    return np.array([*shifts, *rounding_terms(dropped, point.rounding), word.low, word.high, point.overflow == "wrap"])


@numba.njit(cache=True, nogil=True)
def _gather(history: Ints, samples: Ints, oldest: int, factor: int, line: Ints) -> None:
    """Fill `line` with every `factor`-th value from `oldest` on. Below zero, that place lies in the history."""
    early = min(max(factor - 1 - oldest, 0) // factor, len(line))
    for n in range(early):
        line[n] = history[len(history) + oldest + n * factor]
    target, source = line[early:], samples[max(oldest + early * factor, 0) :]
    if factor == 1:
        for n in range(len(target)):
            target[n] = source[n]
    else:
        for n in range(len(target)):
            target[n] = source[2 * n]


@numba.njit(cache=True, nogil=True)
def _accumulate(line: Ints, taps: Ints, sums: Ints, starts: bool) -> None:
    for at in range(0, len(taps), _TAPS_A_PASS):
        t0, t1, t2, t3, x = taps[at], taps[at + 1], taps[at + 2], taps[at + 3], line[at:]
        if starts and not at:
            for n in range(len(sums)):
                sums[n] = t0 * x[n] + t1 * x[n + 1] + t2 * x[n + 2] + t3 * x[n + 3]
        else:
            for n in range(len(sums)):
                sums[n] += t0 * x[n] + t1 * x[n + 1] + t2 * x[n + 2] + t3 * x[n + 3]


@numba.njit(cache=True, nogil=True)
def _round(sums: Ints, rounding: Ints, results: Ints) -> int:
    """Fill `results`, and return how many of them did not fit."""
    up, down, bias, to_even, low, high, wraps = rounding
    up, down, outside, overflows = up & 63, down & 63, 0, 0  # The masks tell the compiler that the shifts are in range.
    for n in range(len(sums)):
        results[n] = y = ((sums[n] << up) + bias + ((sums[n] >> down) & to_even)) >> down
        outside |= y - low
    for n in range(len(sums) if outside & ~(high - low) else 0):
        y = results[n]
        results[n] = ((y - low) & (high - low)) + low if wraps else min(max(y, low), high)
        overflows += results[n] != y
    return overflows


@numba.njit(cache=True, nogil=True)
def _fir(history: Ints, samples: Ints, first: int, phases: Ints, rounding: Ints, keep: bool) -> tuple[Ints, Ints, int]:
    """Filter, decimate and round, and move `history` on. `phases` has the taps oldest first, in a row for each phase.

    Returns the exact sums if it is to `keep` them, the rounded ones, and how many of those did not fit.
    """
    factor, length = phases.shape
    results = np.empty(max(len(samples) - first + factor - 1, 0) // factor, np.int64)
    sums, line, overflows = np.empty(len(results) if keep else _BLOCK, np.int64), np.empty(_BLOCK + length, np.int64), 0
    for start in range(0, len(results), _BLOCK):
        count = min(_BLOCK, len(results) - start)
        block = sums[start : start + count] if keep else sums[:count]
        for phase in range(factor):
            oldest = first + start * factor + phase - len(history)
            if factor == 1 and oldest >= 0:
                _accumulate(samples[oldest:], phases[phase], block, True)
            else:  # The products need their values side by side.
                _gather(history, samples, oldest, factor, line[: count + length - 1])
                _accumulate(line, phases[phase], block, phase == 0)
        overflows += _round(block, rounding, results[start : start + count])
    _gather(history, samples, len(samples) - len(history), 1, history)
    return sums, results, overflows


class FixedFir:
    """A streaming FIR filter whose sums are rounded at `point`. With a `factor` of 2 it computes every second one."""

    def __init__(self, taps: Sequence[int], factor: int, point: QuantisationPoint) -> None:
        self.saturations = 0
        oldest_first = np.pad(_as_int64(taps), (0, -len(taps) % (factor * _TAPS_A_PASS)))[::-1]
        self._phases, self._rounding = oldest_first.reshape(-1, factor).T.copy(), _rounding(point)
        self._history: Ints = np.zeros(len(oldest_first) - 1, np.int64)
        self._until_kept = factor - 1

    def __call__(self, samples: Ints) -> tuple[Ints, Ints]:
        """Returns the exact sums, which are kept only if a stage is being recorded, and the results."""
        sums, results, overflows = _fir(
            self._history, samples, self._until_kept, self._phases, self._rounding, is_watched()
        )
        self._until_kept = (self._until_kept - len(samples)) % len(self._phases)
        self.saturations += overflows
        return sums, results


@numba.njit(cache=True, nogil=True)
def _section(samples: Ints, coefficients: Ints, state: Ints, rounding: Ints) -> tuple[Ints, Ints, int]:
    """Returns the exact sums, the rounded ones, and how many of those did not fit."""
    b0, b1, b2, a1, a2 = coefficients
    x1, x2, y1, y2 = state
    _, shift, bias, to_even, low, high, wraps = rounding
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
        self._rounding = _rounding(point)

    def __call__(self, samples: Ints) -> tuple[Ints, Ints]:
        """Returns the exact sums, and the results."""
        sums, results, overflows = _section(samples, self._coefficients, self._state, self._rounding)
        self.saturations += overflows
        return sums, results


class Rounded:
    """Any other exact calculation, with the rounding at `point` after it."""

    def __init__(self, calculate: Callable[..., Ints], point: QuantisationPoint, may_overflow: bool) -> None:
        self.saturations = 0
        self._calculate, self._rounding = calculate, _rounding(point) if point.dropped_bits or may_overflow else None

    def __call__(self, *inputs: Ints) -> tuple[Ints, Ints]:
        """Returns the exact values, and the results."""
        exact = results = self._calculate(*inputs)
        if self._rounding is not None:
            results = np.empty_like(exact)
            self.saturations += _round(exact, self._rounding, results)
        return exact, results
