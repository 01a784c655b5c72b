"""ISHNE Holter files: a fixed header, a block of free text, and interleaved 16-bit samples."""

import binascii
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_HEADER_BYTES, check_size
from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.records.stored_array import StoredArray
from ecgrtl.golden.records.units import CODES
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

# Byte offsets of the header's fields.
_CHECKSUM = 8
_CHECKED_FROM = 10
_SAMPLE_COUNT = 14
_SAMPLES_OFFSET = 22
_LEAD_COUNT = 156
_LEAD_TYPES = 158
_STEPS_NV = 206
_RATE = 272
_FIXED_BYTES = 522

_MAX_LEADS = 12
_LEAD_FAULT = -32768
_NANOVOLTS_PER_MV = 1e6
_LEAD_NAMES = dict(enumerate("X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI".split(), start=2))  # noqa: SIM905


@dataclass(frozen=True, eq=False)
class _Samples:
    stored: StoredArray
    columns: Sequence[int]

    def __call__(self, start: int, stop: int) -> Ints:
        codes = self.stored[start:stop][:, self.columns].astype(np.int64)
        return np.where(codes == _LEAD_FAULT, MISSING, codes)


def _length(path: Path, declared: int, held: int, leads: int) -> int:
    """Recorders differ on whether the header counts the samples of one lead, those of all, or their bytes."""
    if declared != held:
        if declared in (held * leads, held * leads * 2):
            cause = "either the header counts all leads together, or the file is cut short"
        else:
            cause = "it is cut short" if declared > held else "all are read"
        note(path, f"it declares {declared:,} samples, and holds {held:,} of each lead; {cause}")
    return held


def _lead(path: Path, name: str, step_nv: int, hints: Hints) -> Lead:
    if step_nv <= 0:
        note(path, f"{name!r} has no amplitude resolution, so its values are taken as ADC codes")
        return Lead(name, 1.0, unit=CODES)
    return Lead(name, _NANOVOLTS_PER_MV / step_nv, unit=hints.unit_for(path, "mV") or "mV")


def open_ishne(path: Path, hints: Hints) -> Record:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES).ljust(_FIXED_BYTES, b"\0")
        (offset,) = struct.unpack_from("<i", header, _SAMPLES_OFFSET)
        (count,) = struct.unpack_from("<h", header, _LEAD_COUNT)
        if not (_FIXED_BYTES <= offset <= min(size, MAX_HEADER_BYTES) and 1 <= count <= _MAX_LEADS):
            raise InputError(f"{path} is cut short, or its ISHNE header is damaged; copy it again")
        header += file.read(offset - _FIXED_BYTES)
    (checksum,) = struct.unpack_from("<H", header, _CHECKSUM)
    if checksum not in (0, binascii.crc_hqx(header[_CHECKED_FROM:], 0xFFFF)):
        note(path, "its header does not match its checksum, so it may have been edited or damaged")
    (declared,) = struct.unpack_from("<I", header, _SAMPLE_COUNT)
    (fs,) = struct.unpack_from("<H", header, _RATE)
    length = _length(path, declared, (size - offset) // (2 * count), count)
    check_size(path, count, length)

    types, steps_nv = (struct.unpack_from(f"<{count}h", header, start) for start in (_LEAD_TYPES, _STEPS_NV))
    names = [_LEAD_NAMES.get(kind, f"ECG {column + 1}") for column, kind in enumerate(types)]
    columns = hints.columns(path, names)
    leads = tuple(_lead(path, names[column], steps_nv[column], hints) for column in columns)
    source = _Samples(StoredArray(path.absolute(), np.dtype("<i2"), (length, count), offset), columns)
    aliases = dict.fromkeys(names, ("ECG",))
    return Record(path.stem, hints.rate(path, fs or None), leads, length, source, path, aliases=aliases)
