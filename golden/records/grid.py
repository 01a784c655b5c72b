"""The step at which decimal values become integer codes."""

import math
from dataclasses import dataclass

import numpy as np

from ecgrtl.golden.support.arrays import Floats

_MAX_EXACT_CODE = 1 << 30
_MAX_ROUNDED_CODE = 1 << 19

#: An ADC's step is trusted over the last printed digit only if it is this many times coarser.
_CLEAR_MARGIN = 50


@dataclass(frozen=True)
class Grid:
    gain: float  #: Codes per unit: one over the step.
    exact: bool


def _decimal_gain(levels: Floats, noise: float) -> tuple[float, float] | None:
    """The gain of the coarsest decimal grid that holds every level, and the worth of the last digit."""
    for places in range(16):
        scale = 10.0**places
        if noise * scale > 0.05:
            break
        whole = np.rint(levels * scale)
        if np.abs(levels * scale - whole).max() <= noise * scale:
            return scale / max(int(np.gcd.reduce(whole.astype(np.int64))), 1), 1 / scale
    return None


def _adc_gain(levels: Floats, error: float) -> float | None:
    """The gain of any grid through zero, such as 4.88 µV, that every level is within `error` of."""
    gaps = np.diff(levels)
    gaps = gaps[gaps > 2 * error]
    if len(gaps) < 16 or gaps.min() < 2 * _CLEAR_MARGIN * error:
        return None
    # A step known roughly counts the steps in a short span, and the span then gives the step more precisely.
    step, uncertainty = float(gaps.min()), 2 * error
    spans = np.sort(np.concatenate([levels - levels[0], np.abs(levels)]))
    while True:
        span = float(spans[np.searchsorted(spans, step * step / uncertainty / 4) - 1])
        count = round(span / step)
        if count * uncertainty <= 2.5 * error:
            break
        step, uncertainty = span / count, 2 * error / count
    codes = np.rint(levels / step)
    fitted = float(codes @ codes / (codes @ levels))
    for digits in range(1, 16):  # ADCs have round gains or round steps, so the shortest that fits is the true one.
        for gain in (float(f"{fitted:.{digits}g}"), 1 / float(f"{1 / fitted:.{digits}g}")):
            if np.abs(codes / gain - levels).max() <= 1.05 * error:
                return gain
    return None


def rounded_grid(peak: float) -> Grid:
    """The grid for values that lie on none: the finest power of ten at which they fit 20 bits."""
    return Grid(10.0 ** math.floor(math.log10(_MAX_ROUNDED_CODE / peak)), exact=False)


def find_grid(levels: Floats, epsilon: float) -> Grid:
    """The grid of some sorted, distinct values, which were stored with the relative precision `epsilon`."""
    peak = float(np.abs(levels).max(initial=0))
    if peak == 0:
        return Grid(1.0, exact=True)
    noise = peak * max(epsilon, 1e-14)
    decimal_gain, last_digit = _decimal_gain(levels, noise) or (None, 0.0)
    printed_from_adc = decimal_gain is None or decimal_gain * last_digit > 0.99
    for gain in (_adc_gain(levels, last_digit / 2 + noise) if printed_from_adc else None, decimal_gain):
        if gain is not None and peak * gain <= _MAX_EXACT_CODE:
            return Grid(gain, exact=True)
    return rounded_grid(peak)
