"""WAV files, as sound cards record them, read through soundfile."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, check_size
from ecgrtl.golden.records.record import Lead, Record
from ecgrtl.golden.records.units import CODES
from ecgrtl.golden.records.values import Column, record_of
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

#: Other encodings, such as µ-law and ADPCM, decode to 16 bits.
_SAMPLE_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32}
#: What a recorder that was still running leaves in place of the size.
_UNKNOWN_SIZE = 0x7FFF_0000


@dataclass(frozen=True, eq=False)
class _Samples:
    path: Path
    columns: Sequence[int]
    bits: int

    def __call__(self, start: int, stop: int) -> Ints:
        words, _ = soundfile.read(self.path, start=start, stop=stop, dtype="int32", always_2d=True)
        codes = words[:, self.columns].astype(np.int64) >> (32 - self.bits)  # The library fills from the top bit.
        return np.maximum(codes, -MAX_CODE)  # The one code below that would mean a missing sample.


def _check_whole(path: Path) -> None:
    """The library reads what there is of a file that is cut short, in silence."""
    with path.open("rb") as file:
        tag, size = file.read(4), int.from_bytes(file.read(4), "little")
    if tag == b"RIFF" and path.stat().st_size < size < _UNKNOWN_SIZE:
        raise InputError(f"{path} is cut short: it has {path.stat().st_size:,} of {size + 8:,} bytes; copy it again")


def open_wav(path: Path, hints: Hints) -> Record:
    _check_whole(path)
    try:
        info = soundfile.info(path)
    except soundfile.SoundFileError as error:
        raise InputError(f"{path} is not a WAV file, or is damaged ({error})") from None
    check_size(path, info.channels, info.frames)
    names, fs = [str(channel) for channel in range(info.channels)], hints.rate(path, info.samplerate)
    if not hints.unit:
        note(path, "WAV gives no unit, so its samples are taken as ADC codes")
    unit = hints.unit_for(path, None) or CODES
    if info.subtype in ("FLOAT", "DOUBLE"):
        values, _ = soundfile.read(path, dtype="float32" if info.subtype == "FLOAT" else "float64", always_2d=True)
        return record_of(path, values, [Column(index, name, unit) for index, name in enumerate(names)], fs, hints)
    columns, bits = hints.columns(path, names), _SAMPLE_BITS.get(info.subtype, 16)
    leads = tuple(Lead(names[column], 1.0, 0, unit, bits) for column in columns)
    return Record(path.stem, fs, leads, info.frames, _Samples(path.absolute(), columns, bits), path)
