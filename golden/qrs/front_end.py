"""From samples to the level of their energy, in integers. One loop does it all, which is what makes it fast."""

from typing import Any, NamedTuple, Self

import numba
import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.quantiser import rounding_terms
from ecgrtl.golden.qrs.spec import Lengths, QrsSpec

#: The delay lines share a ring of this length, which no spec exceeds.
_RING = 256
_TAPS = np.dtype([(name, np.int64) for name in ("sample", "difference", "slope", "band", "energy")])
_STATE = np.dtype([(name, np.int64) for name in ("seen", "lowpass", "envelope")])


class _Point(NamedTuple):
    dropped: int
    bias: int
    to_even: int
    low: int
    high: int
    wraps: bool

    @classmethod
    def of(cls, point: QuantisationPoint) -> Self:
        terms = rounding_terms(point.dropped_bits, point.rounding)
        return cls(point.dropped_bits, *terms, point.target.low, point.target.high, point.overflow == "wrap")


@numba.njit(inline="always")
def _quantise(value: int, point: _Point) -> tuple[int, bool]:
    """The value in its new format, and whether it overflowed."""
    value = (value + point.bias + (value >> point.dropped & point.to_even)) >> point.dropped
    if point.low <= value <= point.high:
        return value, False
    if point.wraps:
        return (value - point.low & point.high - point.low) + point.low, True
    return min(max(value, point.low), point.high), True


@numba.njit(inline="always")
def _slot(time: int) -> np.uint64:
    """Unsigned, which spares a check for negative indices."""
    return np.uint64(time & _RING - 1)


@numba.njit(cache=True, nogil=True)
def _run(
    state: Any, ring: Any, samples: Ints, lengths: Lengths, to_slope: _Point, to_energy: _Point, out: Ints
) -> tuple[int, int]:
    """Fills a column of `out` for each sample. Each stage starts once the delay lines before it are full."""
    seen, lowpass, envelope, slope_overflows, energy_overflows = state.seen, state.lowpass, state.envelope, 0, 0
    for index in range(len(samples)):
        now = seen + index
        new = ring[_slot(now)]
        new.sample = samples[index]
        if now < lengths.slope:
            continue
        new.difference = new.sample - ring[_slot(now - lengths.slope)].sample
        lowpass += new.difference - ring[_slot(now - lengths.lowpass)].difference
        new.slope, overflowed = _quantise(lowpass, to_slope)
        slope_overflows += overflowed
        new.band = new.slope - ring[_slot(now - lengths.highpass)].slope
        if now >= lengths.slope + lengths.highpass + 2 * lengths.lag:
            centre, oldest = ring[_slot(now - lengths.lag)].band, ring[_slot(now - 2 * lengths.lag)].band
            energy, overflowed = _quantise(centre * centre - oldest * new.band, to_energy)
            energy_overflows += overflowed
            new.energy = abs(energy)
            envelope += new.energy - ring[_slot(now - lengths.smoothing)].energy
        out[0, index], out[1, index], out[2, index] = new.slope, new.band, envelope
    state.seen, state.lowpass, state.envelope = seen + len(samples), lowpass, envelope
    return slope_overflows, energy_overflows


def log2_codes(values: Ints, frac: int) -> Ints:
    """The place of the leading one, with the `frac` bits below it as the fraction. 0 gives 0.

    A double is laid out in just that way, and holds any value below 2^53 exactly.
    """
    codes = np.maximum(values, 1, dtype=np.float64).view(np.int64)
    codes >>= 52 - frac
    codes -= 1023 << frac
    return codes


class FrontEnd:
    """Gives the slope and the band-passed signal, which start together, and the level, which starts later."""

    def __init__(self, spec: QrsSpec) -> None:
        self._lengths, self._level_frac = spec.lengths, spec.level_frac
        self._points = [_Point.of(point) for point in spec.points]
        self._state, self._ring = np.zeros(1, _STATE), np.zeros(_RING, _TAPS)
        self.saturations = dict.fromkeys((point.name for point in spec.points), 0)

    def __call__(self, samples: Ints) -> tuple[Ints, Ints, Ints]:
        lengths, out = self._lengths, np.empty((3, len(samples)), np.int64)
        unfilled = lengths.slope + lengths.highpass - int(self._state["seen"][0])
        overflows = _run(self._state[0], self._ring, np.require(samples, None, ["C", "W"]), lengths, *self._points, out)
        for name, count in zip(self.saturations, overflows, strict=True):
            self.saturations[name] += count
        slope, band = out[:2, max(unfilled, 0) :]
        return slope, band, log2_codes(out[2, max(unfilled + 2 * lengths.lag, 0) :], self._level_frac)
