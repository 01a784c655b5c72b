"""Which peaks are beats, in integers."""

from typing import Any

import numba
import numpy as np

from ecgrtl.golden.arrays import Floats, Ints
from ecgrtl.golden.qrs.events import EVENT, EVENT_FORMATS, Events
from ecgrtl.golden.qrs.peaks import Peaks
from ecgrtl.golden.qrs.spec import NOISE_SHIFT, RECOVERY_SHIFT, RR_SHIFT, SIGNAL_SHIFT, Lengths, Margins, QrsSpec

_STATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("started", "signal", "noise", "rr_sum", "last_position", "last_level"),
            *("held", "held_position", "held_level", "held_width"),  # The best peak so far, kept for search-back.
        )
    ]
)
_LONGEST = EVENT_FORMATS["rr"].high


@numba.njit(cache=True, nogil=True)
def _overdue(state: Any, position: int, lengths: Lengths) -> bool:
    longest_wait = (state.rr_sum >> (RR_SHIFT - 1)) - (state.rr_sum >> (RR_SHIFT + 2))
    return position - state.last_position > (min(longest_wait, lengths.silence) if state.started else lengths.opening)


@numba.njit(cache=True, nogil=True)
def _accept_held(state: Any, event: Any, lengths: Lengths, margins: Margins) -> None:
    event.position, event.width, event.beat = state.held_position, state.held_width, True
    if state.started:
        event.rr = min(state.held_position - state.last_position, _LONGEST)
        state.rr_sum += min(event.rr, lengths.silence) - (state.rr_sum >> RR_SHIFT)
        state.signal += (state.held_level - state.signal) >> SIGNAL_SHIFT
    else:
        state.signal, state.noise = state.held_level, state.held_level - margins.contrast
    state.started, state.held, state.last_position, state.last_level = 1, 0, state.held_position, state.held_level


@numba.njit(cache=True, nogil=True)
def _decide(
    state: Any, peaks: Peaks, lengths: Lengths, margins: Margins, events: Events, thresholds: Floats, earlier: Ints
) -> int:
    count = 0
    for index, peak in enumerate(peaks):
        earlier[index] = count
        if state.held and _overdue(state, peak.position, lengths):
            _accept_held(state, events[count], lengths, margins)
            count += 1
        gap, overdue = peak.position - state.last_position, _overdue(state, peak.position, lengths)

        possible, certain = peak.distinct != 0, False
        if state.started:
            threshold = max(state.signal - margins.threshold, (state.signal + state.noise) >> 1)
            threshold += margins.early if gap < state.rr_sum >> (RR_SHIFT + 1) else 0
            lowered = threshold - margins.search_back
            t_wave = gap < lengths.t_wave and peak.level < state.last_level - margins.t_wave
            possible = peak.eligible != 0 and gap >= lengths.refractory and not t_wave and peak.level > lowered
            certain = possible and (overdue or peak.level > threshold)
            thresholds[index] = lowered if overdue else threshold

        if certain or (possible and (not state.held or peak.level > state.held_level)):
            state.held, state.held_position, state.held_level = 1, peak.position, peak.level
            state.held_width = peak.width
        if certain:
            _accept_held(state, events[count], lengths, margins)
            count += 1
            continue
        if peak.eligible:
            state.noise += (peak.level - state.noise) >> NOISE_SHIFT
        if peak.distinct and gap > lengths.silence:
            state.signal += (peak.level - state.signal) >> RECOVERY_SHIFT
        if overdue and not state.held:
            events[count].position, events[count].rr = peak.position, min(gap, _LONGEST)
            count += 1
    return count


class Decider:
    """Turns peaks into `EVENT`s. It also returns the threshold that each peak met, and the peak behind each event."""

    def __init__(self, spec: QrsSpec) -> None:
        self._constants = spec.lengths, spec.margin_codes
        self._state = np.zeros(1, _STATE)
        self._state["rr_sum"] = spec.lengths.opening << RR_SHIFT

    def __call__(self, peaks: Peaks) -> tuple[Events, Floats, Peaks]:
        events, thresholds = np.zeros(2 * len(peaks), EVENT), np.full(len(peaks), np.nan)
        earlier = np.zeros(len(peaks), np.int64)  # How many events came before each peak.
        count = _decide(self._state[0], peaks, *self._constants, events, thresholds, earlier)
        return events[:count], thresholds, peaks[np.searchsorted(earlier, np.arange(count), "right") - 1]
