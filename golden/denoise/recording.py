"""A record that is denoised as it is read."""

import dataclasses
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgrtl.golden.denoise.methods import Denoiser
from ecgrtl.golden.records import MISSING, Lead, Record
from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.locate import RecordLike, as_record
from ecgrtl.golden.records.units import CODES, MILLIVOLTS
from ecgrtl.golden.records.write import write_record
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputWarning

#: Commands read a record more than once, and should not denoise it more than once.
_SAMPLES_KEPT = 1 << 23


def bridged(values: Floats) -> Floats:
    """Draw a straight line across each run of NaN, which a filter takes more kindly than a step."""
    present = np.flatnonzero(~np.isnan(values))
    if len(present) == len(values):
        return values
    return np.interp(np.arange(len(values)), present, values[present]) if len(present) else np.zeros(len(values))


def _may_be_ecg(lead: Lead) -> bool:
    return lead.unit in (*MILLIVOLTS, CODES, "NU", "")


@dataclass(frozen=True, eq=False)
class _Denoised:
    record: Record
    denoiser: Denoiser
    blocks: dict[int, Ints] = field(default_factory=dict)

    def __call__(self, start: int, stop: int) -> Ints:
        size = self.denoiser.block_length
        starts = range(start - start % size, stop, size)
        return np.concatenate([self._block(at)[max(start - at, 0) : stop - at] for at in starts])

    def _block(self, start: int) -> Ints:
        if start not in self.blocks:
            codes = self.record.read(start, start + self.denoiser.block_length).copy()
            for column, lead in enumerate(self.record.leads):
                if _may_be_ecg(lead):
                    codes[:, column] = np.where(codes[:, column] == MISSING, MISSING, self._lead(column, start))
            if self.blocks and len(self.blocks) * self.denoiser.block_length * codes.shape[1] > _SAMPLES_KEPT:
                del self.blocks[next(iter(self.blocks))]
            self.blocks[start] = codes
        return self.blocks[start]

    def _lead(self, column: int, start: int) -> Floats:
        lead = self.record.leads[column]

        def read(first: int, last: int) -> Floats:
            return bridged(lead.physical(self.record.read(first, last)[:, column]))

        values = self.denoiser.block(read, self.record.length, start)
        return np.rint(values * lead.gain + lead.baseline).clip(-MAX_CODE, MAX_CODE)


def denoise_record(record: RecordLike, method: str, *, remove_baseline: bool | None = None) -> Record:
    """The record with each ECG lead denoised and rounded to its own codes. Missing samples stay missing."""
    record = as_record(record)
    denoiser = Denoiser(method, record.fs, remove_baseline)
    for lead in record.leads:
        if not _may_be_ecg(lead):
            message = f"{record.name}: {lead.name!r} is in {lead.unit}, so it is no ECG and is not denoised"
            warnings.warn(message, InputWarning, stacklevel=2)
    return dataclasses.replace(record, source=_Denoised(record, denoiser), denoised=method)


def write_denoised(record: Record, path: Path, progress: Callable[[int], None] = lambda samples: None) -> list[Path]:
    """Write a denoised record in physical units, and say how many of its samples are missing."""
    missing = 0

    def read(start: int, stop: int) -> Ints:
        nonlocal missing
        codes = record.read(start, stop)
        missing += int(np.count_nonzero(codes == MISSING))
        progress(stop - start)
        return codes

    files = write_record(dataclasses.replace(record, source=read), path, physical=True)
    if missing:
        warnings.warn(f"{record.name} has {missing:,} missing samples, which stay missing", InputWarning, stacklevel=2)
    return files
