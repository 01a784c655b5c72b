"""Stretches of a recording that can hide a beat: missing samples, and an ADC at its rail.

The detector sees neither for what it is. Missing samples reach it as a held value, and its input may be wider than the
ADC. So its events are corrected afterwards, to keep such a stretch from being called a pause.
"""

from collections.abc import Iterator

import numpy as np

from ecgrtl.golden.blocks.rails import RAIL_SHIFT
from ecgrtl.golden.detection.feed import Feed
from ecgrtl.golden.qrs.events import EVENT, Events
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.records.record import MISSING
from ecgrtl.golden.support.arrays import Ints, runs

#: The shortest stretches that count. The first can hide an R wave, and the second is longer than a clipped complex.
MISSING_MS, RAILED_MS = 40, 200
#: The jump at either end of a stretch can look like a beat, so each is widened by this.
MARGIN_MS = 25


def _rails(lead: CoreInput, first_chunk: Ints) -> tuple[int, int]:
    """The codes at or beyond which the lead is at a rail: the ends of the narrowest word that holds it."""
    zero, half = lead.record.leads[0].adc_zero, 1 << (lead.needed_bits - 1)
    zone = max(2 * half >> RAIL_SHIFT, 1)
    present = first_chunk[first_chunk != MISSING] - zero
    # Offset binary has its lower rail at 0. Pulses on a baseline of 0 do not.
    offset_binary = len(present) and present.min() >= 0 and np.median(present) > half // 8
    return zero + zone - 1 - (0 if offset_binary else half), zero + half - zone


def _stretches(lead: CoreInput) -> Ints:
    """A row for each, in order: its first sample, and the one after its last."""
    record, found = lead.record, [np.empty((0, 2), np.int64)]
    for number, chunk in enumerate(record.chunks()):
        codes = chunk[:, 0]
        if not number:
            (low, high), chunk_length = _rails(lead, codes), len(codes)
        for lost, least_ms in (codes == MISSING, MISSING_MS), ((codes <= low) | (codes >= high), RAILED_MS):
            edges = runs(lost)
            found.append(edges[np.diff(edges)[:, 0] >= least_ms * record.fs / 1000] + number * chunk_length)
    return np.unique(np.concatenate(found), axis=0)


class Dropouts:
    """Takes the detector's events in order, and marks each interval that spans such a stretch as unreadable."""

    def __init__(self, feed: Feed) -> None:
        stretches = _stretches(feed.lead) * feed.speed_up.numerator // feed.speed_up.denominator
        stretches += np.array([-1, 1]) * feed.qrs.samples(MARGIN_MS)
        self._starts, self._stops = stretches[:, 0], np.maximum.accumulate(stretches[:, 1])
        self._reported = 0

    def corrected(self, events: Events) -> Events:
        if not len(self._starts):
            return events
        return np.array([each for event in events.tolist() for each in self._correct(*event)], EVENT)

    def _correct(self, position: int, rr: int, width: int, is_beat: bool) -> Iterator[tuple[int, int, int, bool]]:
        begun = int(np.searchsorted(self._starts, position))
        if not (begun and (rr or is_beat)) or self._stops[begun - 1] <= position - rr:
            yield position, rr, width, is_beat
            return
        if begun > self._reported:
            self._reported = begun
            yield max(self._starts[begun - 1], position - rr), 0, 0, False
        if (since := position - self._stops[begun - 1]) > 0:
            yield position, 0 if is_beat else since, width, is_beat
