"""What every study is given: the public records, and processes to work on them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from scipy.signal import butter, sosfiltfilt

from ecgrtl.golden.denoise.recording import bridged
from ecgrtl.golden.records import Record, open_record, open_records
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.scripts.workers import Workers

T = TypeVar("T")
R = TypeVar("R")

#: The highest cut-off that a zero-phase filter may have without harming the ST segment.
BASELINE_HZ = 0.67


@dataclass(frozen=True)
class Lab:
    workers: Workers
    samples: int | None = None  #: For a quick look, only this many of each record.
    seed: int = 1

    def _cut(self, record: Record) -> Record:
        return record.head(self.samples or record.length)

    def record(self, name: str, lead: int | str = 0) -> Record:
        return self._cut(open_record(name, lead=lead))

    def database(self, name: str) -> list[Record]:
        return [self._cut(record) for record in open_records([name], lead=0)]

    def mitdb(self, names: Iterable[str]) -> list[Record]:
        return [self.record(f"mitdb/{name}") for name in names]

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        return self.workers.map(function, items, "Measuring")


def millivolts(record: Record, seconds: float) -> Floats:
    """The start of a record, less its mean."""
    signal = bridged(record.leads[0].physical(record.read(0, round(seconds * record.fs))[:, 0]))
    return signal - signal.mean()


def clean_millivolts(record: Record, seconds: float) -> Floats:
    """Read the start of a record without its baseline wander, so that no method is blamed for removing that."""
    return sosfiltfilt(butter(4, BASELINE_HZ, "highpass", fs=record.fs, output="sos"), millivolts(record, seconds))
