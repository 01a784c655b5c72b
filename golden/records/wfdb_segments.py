"""Joining the segments of a WFDB record, which may differ in their signals and in the gains of those."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.record import MISSING, Lead, Source
from ecgrtl.golden.records.spliced import Piece, Spliced
from ecgrtl.golden.records.units import MILLIVOLTS
from ecgrtl.golden.records.wfdb_header import Signal
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError


@dataclass(frozen=True)
class Segment:
    start: int
    frames: int
    signals: Sequence[Signal]
    source_of: Callable[[Sequence[int]], Source]  #: Reads the signals with these numbers.


def _codes_per_unit(lead: Lead) -> float:
    return lead.gain / MILLIVOLTS.get(lead.unit, 1.0)


@dataclass(frozen=True, eq=False)
class _Rescaled:
    """A segment's signals, in the columns and at the gains of the whole record."""

    source: Source
    stored: dict[int, Lead]  #: By column of the record, in the order that `source` gives them.
    leads: Sequence[Lead]

    def __call__(self, start: int, stop: int) -> Ints:
        joined = np.full((stop - start, len(self.leads)), MISSING, np.int64)
        for (column, stored), codes in zip(self.stored.items(), self.source(start, stop).T, strict=True):
            lead, present = self.leads[column], codes != MISSING
            ratio = _codes_per_unit(lead) / _codes_per_unit(stored)
            scaled = np.rint((codes[present] - stored.baseline) * ratio) + lead.baseline
            if np.abs(scaled).max(initial=0) > MAX_CODE:
                raise InputError(f"the gain of {lead.name!r} differs too much between segments; read them one by one")
            joined[present, column] = scaled
        return joined


def layout_of(declared: Sequence[Signal], segments: Sequence[Segment]) -> tuple[Signal, ...]:
    """Each declared signal as the segment with the finest step stores it, so that no segment loses precision."""
    if len({signal.lead.name for signal in declared}) < len(declared):
        return tuple(declared)
    finest: dict[str, Signal] = {}
    for signal in (signal for segment in segments for signal in segment.signals):
        best = finest.setdefault(signal.lead.name, signal)
        if abs(_codes_per_unit(signal.lead)) > abs(_codes_per_unit(best.lead)):
            finest[signal.lead.name] = signal
    return tuple(finest.get(signal.lead.name, signal) for signal in declared)


def join_segments(
    path: Path, signals: Sequence[Signal], columns: Sequence[int], segments: Sequence[Segment], *, by_name: bool
) -> Source:
    """A source of the given columns of `signals`. A variable layout matches them `by_name`, a fixed one by place."""
    leads, per_frame = [signals[column].lead for column in columns], signals[columns[0]].per_frame
    pieces, rescaled = [], set()
    for segment in segments:
        names = [signal.lead.name for signal in segment.signals]
        if by_name:
            found = {at: names.index(lead.name) for at, lead in enumerate(leads) if lead.name in names}
        else:
            found = {at: column for at, column in enumerate(columns) if column < len(names)}
        if any(segment.signals[index].per_frame != per_frame for index in found.values()):
            raise InputError(f"a signal of {path} changes its rate between segments; read them one by one")
        stored = {at: segment.signals[index].lead for at, index in found.items()}
        rescaled |= {lead.name for at, lead in stored.items() if _codes_per_unit(lead) != _codes_per_unit(leads[at])}
        if found:
            source = _Rescaled(segment.source_of(list(found.values())), stored, leads)
            pieces.append(Piece(segment.start * per_frame, segment.frames * per_frame, source))
    if rescaled:
        note(path, f"the gain of {', '.join(map(repr, sorted(rescaled)))} varies; all segments take the finest")
    return Spliced(len(leads), pieces)
