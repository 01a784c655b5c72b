"""Which peaks are beats, in integers."""

from typing import Any

import numba
import numpy as np

from ecgrtl.golden.qrs.events import EVENT, EVENT_FORMATS, Events
from ecgrtl.golden.qrs.peaks import Peaks
from ecgrtl.golden.qrs.spec import (
    NOISE_SHIFT,
    NOISY_RUN,
    RECOVERY_SHIFT,
    RR_SHIFT,
    SIGNAL_SHIFT,
    STEADY_RUN,
    Lengths,
    Margins,
    QrsSpec,
)
from ecgrtl.golden.support.arrays import Floats, Ints

_STATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("started", "signal", "noise", "rr_sum", "last_position", "last_level", "last_width"),
            "on_trial",  # The last beat is the first, and is not reported until what follows bears it out.
            *("held", "held_position", "held_level", "held_width"),  # The best peak so far, kept for search-back.
            "obscured",  # Since the last beat the signal has been flat or noisy, so it may have hidden another.
            "noisy_run",
            *("previous_position", "previous_spacing", "steady_run"),  # Of peaks, whether or not they are beats.
        )
    ]
)
_LONGEST = EVENT_FORMATS["rr"].high


@numba.njit(cache=True, nogil=True)
def _overdue(state: Any, position: int, lengths: Lengths) -> bool:
    longest_wait = (state.rr_sum >> (RR_SHIFT - 1)) - (state.rr_sum >> (RR_SHIFT + 2))
    return position - state.last_position > min(longest_wait, lengths.silence)


@numba.njit(cache=True, nogil=True)
def _hold(state: Any, peak: Any) -> None:
    state.held, state.held_position, state.held_level, state.held_width = 1, peak.position, peak.level, peak.width


@numba.njit(cache=True, nogil=True)
def _count_from_held(state: Any) -> None:
    state.last_position, state.last_level = state.held_position, state.held_level
    state.last_width, state.held, state.obscured = state.held_width, 0, 0


@numba.njit(cache=True, nogil=True)
def _accept_held(state: Any, event: Any, lengths: Lengths) -> None:
    event.position, event.width, event.beat = state.held_position, state.held_width, True
    event.rr = min(state.held_position - state.last_position, _LONGEST)
    state.rr_sum += min(event.rr, lengths.silence) - (state.rr_sum >> RR_SHIFT)
    state.signal += (state.held_level - state.signal) >> SIGNAL_SHIFT
    _count_from_held(state)


@numba.njit(cache=True, nogil=True)
def _report_first(state: Any, event: Any) -> None:
    event.position, event.width, event.beat = state.held_position, state.held_width, True
    state.on_trial = 0


@numba.njit(cache=True, nogil=True)
def _steady(state: Any, peak: Any, lengths: Lengths, margins: Margins) -> bool:
    """Follow the spacing of the peaks, and say whether this one is as strong as a beat and in a steady rhythm."""
    spacing = peak.position - state.previous_position
    state.steady_run = state.steady_run + 1 if abs(spacing - state.previous_spacing) <= lengths.jitter else 0
    state.previous_position, state.previous_spacing = peak.position, spacing
    weakest = max(peak.lowest + margins.steady_contrast, state.signal - margins.drowned, margins.contrast)
    return peak.eligible and peak.level > weakest and state.steady_run >= STEADY_RUN


@numba.njit(cache=True, nogil=True)
def _unreadable(state: Any, peak: Any, lengths: Lengths, margins: Margins) -> bool:
    """Follow the quality of the signal, and say whether to give it up."""
    noisy = not peak.distinct and peak.lowest > max(state.signal - margins.drowned, margins.floor)
    state.noisy_run = 0 if peak.distinct else state.noisy_run + noisy
    state.obscured |= noisy or peak.lowest == 0
    drowned = noisy and state.noisy_run >= NOISY_RUN and state.started
    return drowned or (state.obscured and peak.position - state.last_position > lengths.silence)


@numba.njit(cache=True, nogil=True)
def _starts(state: Any, peak: Any, margins: Margins) -> bool:
    """Whether the peak is the first beat, or a better first beat than the one on trial."""
    sharper = state.last_width > 2 * peak.width
    outranks = peak.level > state.last_level + (0 if sharper else margins.outrank)
    return peak.distinct and (not state.started or (state.on_trial and outranks))


@numba.njit(cache=True, nogil=True)
def _decide(
    state: Any, peaks: Peaks, lengths: Lengths, margins: Margins, events: Events, thresholds: Floats, earlier: Ints
) -> int:
    count = 0
    for index, peak in enumerate(peaks):
        earlier[index] = count
        if state.held and _overdue(state, peak.position, lengths):
            _accept_held(state, events[count], lengths)
            count += 1
        if state.on_trial and _overdue(state, peak.position, lengths):
            _report_first(state, events[count])
            count += 1
        peak.distinct |= _steady(state, peak, lengths, margins)
        if _unreadable(state, peak, lengths, margins):
            events[count].position = state.last_position = peak.position
            state.started = state.on_trial = state.held = state.obscured = 0
            count += 1
        if _starts(state, peak, margins):
            _hold(state, peak)
            _count_from_held(state)
            state.started, state.on_trial, state.signal, state.noise = 1, 1, peak.level, peak.level - margins.contrast
            continue

        gap, overdue = peak.position - state.last_position, _overdue(state, peak.position, lengths)
        threshold = max(state.signal - margins.threshold, (state.signal + state.noise) >> 1)
        threshold += margins.early if gap < state.rr_sum >> (RR_SHIFT + 1) else 0
        lowered = threshold - margins.search_back
        blunter = peak.width > 2 * state.last_width
        t_wave = gap < lengths.t_wave and peak.level < state.last_level + (
            margins.tall_t if blunter else -margins.t_wave
        )
        possible = state.started and peak.eligible and gap >= lengths.refractory and not t_wave and peak.level > lowered
        if state.started:
            thresholds[index] = lowered if overdue else threshold

        if possible and (overdue or peak.level > threshold):
            if state.on_trial:
                _report_first(state, events[count])
                count += 1
            _hold(state, peak)
            _accept_held(state, events[count], lengths)
            count += 1
            continue
        if possible and not state.on_trial and (not state.held or peak.level > state.held_level):
            _hold(state, peak)
        if peak.eligible:
            state.noise += (peak.level - state.noise) >> NOISE_SHIFT
        if peak.distinct and gap > lengths.silence:
            state.signal += (peak.level - state.signal) >> RECOVERY_SHIFT
        if overdue and not state.obscured:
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
