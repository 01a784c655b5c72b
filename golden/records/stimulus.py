"""A record as the input of a bench, for a core of one lead or of several."""

import warnings
from collections.abc import Iterator

import numpy as np

from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputWarning


class Stimulus:
    """The ECG for a core of one lead, or else the record's first leads as samples × leads.

    If the record has too few, they come round again, each time a sample later.
    """

    def __init__(self, record: Record, bits: int, leads: int = 1) -> None:
        records = [record] if leads == 1 else [record.select(lead) for lead in range(min(leads, len(record.leads)))]
        self.name, self._bits, self._count = record.name, bits, leads
        self._leads = list(map(CoreInput.scan, records))

    def warn(self) -> None:
        notes = [note for lead in self._leads for note in lead.stimulus_notes(self._bits)]
        if len(self._leads) < self._count:
            notes.append(
                f"the core takes {self._count} leads and {self.name} gives {len(self._leads)}, so they are repeated"
            )
        for note in dict.fromkeys(notes):
            warnings.warn(note, InputWarning, stacklevel=2)

    def chunks(self) -> Iterator[Ints]:
        for given in zip(*(lead.stimulus_chunks(self._bits) for lead in self._leads), strict=True):
            columns = [np.roll(given[lead % len(given)], lead // len(given)) for lead in range(self._count)]
            yield np.column_stack(columns) if self._count > 1 else columns[0]

    def samples(self) -> Ints:
        return np.concatenate(list(self.chunks()) or [np.empty(0, np.int64)])
