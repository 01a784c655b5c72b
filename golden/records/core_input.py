"""One lead as a core sees it: ADC zero removed, gaps bridged, and within the input's width."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgrtl.golden.fixed.formats import Range
from ecgrtl.golden.records.record import CHUNK_LENGTH, MISSING, Record
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputWarning

#: The cores' default input width. A stimulus is scaled up only for an input that is wider.
_USUAL_BITS = 12


def bridge_gaps(codes: Ints, previous: int) -> Ints:
    """Give each missing sample the value before it, which for the first is `previous`."""
    missing = codes == MISSING
    if not missing.any():
        return codes
    last_present = np.maximum.accumulate(np.where(missing, 0, np.arange(1, len(codes) + 1)))
    return np.concatenate([[previous], codes])[last_present]


@dataclass(frozen=True, eq=False)
class CoreInput:
    """A record's ECG, with the facts needed to fit it to any width."""

    record: Record
    needed_bits: int
    missing: int

    @classmethod
    def scan(cls, record: Record) -> Self:
        """Find the range from the samples themselves, because headers can be wrong about it."""
        record = record.select_ecg()
        if record.length <= CHUNK_LENGTH:
            record = record.loaded()
        zero = low = high = record.leads[0].adc_zero
        missing = 0
        for chunk in record.chunks():
            present = chunk[chunk != MISSING]
            missing += len(chunk) - len(present)
            low, high = int(present.min(initial=low)), int(present.max(initial=high))
        return cls(record, Range(low - zero, high - zero).bits, missing)

    def shift(self, bits: int) -> int:
        """Low bits to drop so that every sample fits `bits`, as a coarser ADC would."""
        return max(self.needed_bits - bits, 0)

    def chunks(self, bits: int) -> Iterator[Ints]:
        previous = zero = self.record.leads[0].adc_zero
        for chunk in self.record.chunks():
            codes = bridge_gaps(chunk[:, 0], previous)
            previous = codes[-1]
            yield (codes - zero) >> self.shift(bits)

    def samples(self, bits: int) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *self.chunks(bits)])

    def gain_bits(self, bits: int) -> int:
        """Low bits that a stimulus gains, because the input is wider than the record's ADC."""
        return max(bits - max(self.needed_bits, self.record.leads[0].adc_bits, _USUAL_BITS), 0)

    def stimulus_chunks(self, bits: int) -> Iterator[Ints]:
        """Yield the chunks scaled up as a finer ADC would give them, with repeatable noise in the new low bits."""
        gain, rng = self.gain_bits(bits), np.random.default_rng(0)
        for chunk in self.chunks(bits):
            yield (chunk << gain) + rng.integers(0, 1 << gain, len(chunk)) if gain else chunk

    def stimulus(self, bits: int) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *self.stimulus_chunks(bits)])

    def stimulus_notes(self, bits: int) -> list[str]:
        notes = self.notes(bits)
        if gain := self.gain_bits(bits):
            notes.append(
                f"{self.record.name} is scaled up by {gain} bits, with noise in them, to exercise the {bits}-bit "
                f"input; --adc-bits {bits} leaves it as it is"
            )
        return notes

    def notes(self, bits: int) -> list[str]:
        """What the user should know about how the samples were changed."""
        name, notes = self.record.name, []
        if self.missing:
            notes.append(f"{name} has {self.missing} missing samples; each repeats the one before it")
        if self.shift(bits):
            notes.append(
                f"{name} needs {self.needed_bits} bits, so its lowest bits are dropped to fit the input; "
                f"input_bits={self.needed_bits} keeps them"
            )
        return notes

    def warn(self, bits: int, stimulus: bool = False) -> None:
        for note in self.stimulus_notes(bits) if stimulus else self.notes(bits):
            warnings.warn(note, InputWarning, stacklevel=2)
