"""A record's leads as the encoders take them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ecgrtl.golden.fixed.formats import Range
from ecgrtl.golden.metrics.distortion import energy
from ecgrtl.golden.metrics.tally import ReferenceEnergy
from ecgrtl.golden.records.core_input import bridge_gaps
from ecgrtl.golden.records.record import CHUNK_LENGTH, MISSING, Record
from ecgrtl.golden.records.units import MILLIVOLTS
from ecgrtl.golden.support.arrays import Bools, Ints
from ecgrtl.golden.support.errors import InputError

T = TypeVar("T")

#: Told how many samples of each lead have just been read.
Progress = Callable[[int], None]


def columns(rows: Iterable[Sequence[T]], count: int) -> list[Iterator[T]]:
    """Each column as an iterator. Unlike `tee`, it holds no row that every column has passed."""
    rows, queues = iter(rows), [deque[T]() for _ in range(count)]

    def column(queue: deque[T]) -> Iterator[T]:
        while True:
            if not queue:
                for waiting, stretch in zip(queues, next(rows, ()), strict=False):
                    waiting.append(stretch)
            if not queue:
                return
            yield queue.popleft()

    return [column(queue) for queue in queues]


def is_short(record: Record) -> bool:
    """Whether it is small enough to hold, and so spare reading it again."""
    return record.length * len(record.leads) <= 2 * CHUNK_LENGTH


class Bound(NamedTuple):
    """A limit on each lead's error: the name of a PRD and a percentage, or `rms_uv` and microvolts."""

    measure: str
    most: float


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples of one lead, with the ADC zero removed and the missing ones bridged."""

    samples: Ints
    missing: Bools | None

    def error_energy(self, decoded: Ints) -> float:
        error = self.samples - decoded
        return energy((error if self.missing is None else error[~self.missing]).astype(np.float64))


@dataclass(frozen=True, eq=False)
class Leads:
    """A record that has been read once, for the facts that its header cannot be trusted with."""

    record: Record
    needed_bits: int
    references: list[ReferenceEnergy]
    progress: Progress

    @classmethod
    def scan(cls, record: Record, progress: Progress) -> Self:
        if is_short(record):
            record = record.loaded()
        references, low, high = [ReferenceEnergy(lead.adc_zero) for lead in record.leads], 0, 0
        for chunk in record.chunks(CHUNK_LENGTH // len(record.leads)):
            for codes, reference in zip(chunk.T, references, strict=True):
                samples = codes[codes != MISSING] - reference.adc_zero
                reference.add(samples)
                low, high = int(samples.min(initial=low)), int(samples.max(initial=high))
            progress(len(chunk))
        return cls(record, Range(low, high).bits, references, progress)

    def allowed_errors(self, bound: Bound) -> list[float]:
        """The most energy, in squared codes, that each lead's error may have."""
        if bound.measure != "rms_uv":
            return [reference.energy(bound.measure) * (bound.most / 100) ** 2 for reference in self.references]
        allowed = []
        for lead, reference in zip(self.record.leads, self.references, strict=True):
            if lead.unit not in MILLIVOLTS:
                raise InputError(
                    f"lead {lead.name} is in {lead.unit}, so it has no error in microvolts; give --gain, or a PRD"
                )
            codes = bound.most / 1000 / MILLIVOLTS[lead.unit] * lead.gain
            allowed.append(reference.count * codes**2)
        return allowed

    def frames(self, length: int) -> Iterator[list[Stretch]]:
        """Yield each `length` samples of every lead in turn."""
        zeros = [lead.adc_zero for lead in self.record.leads]
        previous = list(zeros)
        for chunk in self.record.chunks(max(CHUNK_LENGTH // len(zeros) // length, 1) * length):
            for start in range(0, len(chunk), length):
                stretches = []
                for lead, codes in enumerate(chunk[start : start + length].T):
                    bridged = bridge_gaps(codes, previous[lead])
                    previous[lead] = bridged[-1]
                    stretches.append(Stretch(bridged - zeros[lead], None if bridged is codes else codes == MISSING))
                yield stretches
                self.progress(len(codes))
