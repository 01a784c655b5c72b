"""Finding the peaks of the level, and measuring the complex beneath each, in integers."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.qrs.spec import STEEP_SHIFT, Lengths, Margins, QrsSpec
from ecgrtl.golden.support.arrays import Ints

#: A peak comes every refractory period or two whatever the signal, so peaks are also the decider's clock.
#: `eligible` ones rose to a level above the floor and are no step, and `distinct` ones also stand well above `lowest`,
#: the least level round them.
#: `confirmed` is the number of the level that showed it to be a peak.
PEAK = np.dtype(
    [(name, np.int64) for name in ("position", "level", "lowest", "width", "eligible", "distinct", "confirmed")]
)
Peaks = NDArray[Any]

_SEARCH = np.dtype([(name, np.int64) for name in ("seen", "open", "age", "highest", "lowest", "rose", "previous")])
_WIDEST = EVENT_FORMATS["width"].high


@numba.njit(cache=True, nogil=True)
def _search(
    state: Any, levels: Ints, lengths: Lengths, lookback: int, late: int, margins: Margins, peaks: Peaks
) -> int:
    """A peak is a level that nothing exceeds for a refractory period. Its position is its window's start.

    In a fast rhythm the next beat arrives within that period. So a peak that ties with the last one gives way late only
    to a level that is clearly higher, and a search that opens level with the last peak counts as having risen.
    """
    is_open, age, highest, lowest = state.open, state.age, state.highest, state.lowest
    rose, previous = state.rose, state.previous
    count = 0
    for index in range(len(levels)):
        level = levels[index]
        if not is_open:
            rose, previous = int(level + margins.tie > highest), highest
            is_open, age, highest, lowest = 1, 0, level, level
        elif level > highest and (
            level > highest + margins.tie
            or age < late
            or abs(highest - previous) > margins.tie
            or highest - lowest <= margins.steady_contrast
        ):
            age, highest, rose = 0, level, 1
        else:
            age, lowest = age + 1, min(lowest, level)
        if age == lengths.refractory:
            peak, is_open = peaks[count], 0
            peak.position, peak.level, peak.lowest = state.seen + index - lookback, highest, lowest
            peak.confirmed = state.seen + index
            peak.eligible = rose and highest > margins.floor
            peak.distinct = peak.eligible and highest - lowest > margins.contrast
            count += 1
    state.open, state.age, state.highest, state.lowest = is_open, age, highest, lowest
    state.rose, state.previous = rose, previous
    state.seen += len(levels)
    return count


@numba.njit(cache=True, nogil=True)
def _measure(peaks: Peaks, slope: Ints, band: Ints, first: int, lengths: Lengths, offset: int) -> None:
    """R is where the band-passed signal is largest, and the width is the time for which the slope is steep."""
    for peak in peaks:
        window = slice(peak.position - first, peak.position - first + lengths.refractory)
        slopes, bands = slope[window], band[window]
        steepest, largest, r_peak = 0, 0, len(slopes) - 1
        for at in range(len(slopes)):
            steepest = max(steepest, abs(slopes[at]))
            if abs(bands[at]) > largest:
                largest, r_peak = abs(bands[at]), at
        rising = falling = 0
        for at in range(len(slopes)):
            rising += slopes[at] > steepest >> STEEP_SHIFT
            falling += -slopes[at] > steepest >> STEEP_SHIFT
        peak.position += r_peak + offset
        peak.width = min(lengths.edges + rising + falling, _WIDEST)
        if rising == 0 or falling == 0:  # A step goes only one way.
            peak.eligible = peak.distinct = 0


class PeakFinder:
    """Takes the slope, the band-passed signal and the level as they come, and gives the `PEAK`s they complete."""

    def __init__(self, spec: QrsSpec) -> None:
        self._lengths, self._margins = spec.lengths, spec.margin_codes
        self._state = np.zeros(1, _SEARCH)
        before_start = np.zeros(spec.lengths.lookback, np.int64)
        self._history: tuple[Ints, Ints] = before_start, before_start
        self._first = -len(before_start)  # The number of the history's oldest sample.

    @property
    def levels_seen(self) -> int:
        return int(self._state["seen"][0])

    def __call__(self, slope: Ints, band: Ints, levels: Ints) -> Peaks:
        lengths, margins = self._lengths, self._margins
        slope, band = (np.concatenate(parts) for parts in zip(self._history, (slope, band), strict=True))
        peaks = np.zeros(len(levels) // lengths.refractory + 1, PEAK)
        count = _search(self._state[0], levels, lengths, lengths.lookback, lengths.late, margins, peaks)
        _measure(peaks[:count], slope, band, self._first, lengths, lengths.offset)
        first = self.levels_seen - lengths.lookback
        self._history, self._first = (slope[first - self._first :], band[first - self._first :]), first
        return peaks[:count]
