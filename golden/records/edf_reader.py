"""EDF, EDF+ and BDF files, read through edfio."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, check_size
from ecgrtl.golden.records.record import Lead, Record, Source
from ecgrtl.golden.records.spliced import with_gaps
from ecgrtl.golden.records.units import CODES, plain_unit

_FIXED_HEADER_BYTES = 256
_DECLARED_RECORDS = slice(236, 244)
_STILL_RECORDING = -1


def _read(path: Path) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About the length, which is checked here.
        with path.open("rb") as file:
            read = edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf
        return read(path, header_encoding="latin-1")


def _slice(signals: Sequence[Any], start: int, stop: int) -> Ints:
    fs = signals[0].sampling_frequency
    return np.column_stack([signal.get_digital_slice(start / fs, stop / fs) for signal in signals]).astype(np.int64)


@dataclass(frozen=True, eq=False)
class _Samples:
    path: Path
    columns: Sequence[int]

    def __call__(self, start: int, stop: int) -> Ints:
        signals = _read(self.path).signals  # Mapped afresh, so that the pages already read are let go.
        return _slice([signals[column] for column in self.columns], start, stop)


def _text(field: str) -> str:
    """EDF asks for ASCII, but recorders write the micro sign in both Latin-1 and UTF-8."""
    try:
        return field.encode("latin-1").decode("utf-8").strip()
    except UnicodeDecodeError:
        return field.strip()


def _lead(path: Path, signal: Any, name: str, hints: Hints) -> Lead:
    low, high = signal.digital_min, signal.digital_max
    span = signal.physical_max - signal.physical_min
    bits, zero = min(max(abs(high - low).bit_length(), 1), 24), (low + high + 1) // 2
    gain = (high - low) / span if span else 0.0
    if not (gain and math.isfinite(gain) and abs(signal.physical_min * gain) < MAX_CODE // 2):
        note(path, f"{name!r} has no usable physical range, so its values are taken as ADC codes")
        return Lead(name, 1.0, 0, CODES, bits, zero)
    unit = hints.unit_for(path, plain_unit(_text(signal.physical_dimension))) or "NU"
    return Lead(name, float(f"{gain:.12g}"), round(low - signal.physical_min * gain), unit, bits, zero)


def _onsets(path: Path, edf: Any) -> list[float]:
    """When each data record of an interrupted recording began, in seconds. edfio does not give these out."""
    with path.open("rb") as file:
        count = int(file.read(_FIXED_HEADER_BYTES)[252:])
        fields = file.read(256 * count)
        width = 3 if isinstance(edf, edfio.Bdf) else 2
        sizes = [width * int(fields[216 * count + 8 * index :][:8]) for index in range(count)]
        timing = [fields[16 * index + 1 :][:14] for index in range(count)].index(b"DF Annotations")
        onsets = []
        for index in range(edf.num_data_records):
            file.seek(edf.bytes_in_header_record + index * sum(sizes) + sum(sizes[:timing]))
            onsets.append(float(file.read(sizes[timing]).partition(b"\x14")[0]))
    return onsets


def _open(path: Path, hints: Hints) -> Record:
    with path.open("rb") as file:
        declared = int(file.read(_FIXED_HEADER_BYTES)[_DECLARED_RECORDS])
    edf = _read(path)
    if declared > edf.num_data_records:
        raise InputError(
            f"{path} is cut short: it holds {edf.num_data_records:,} of the {declared:,} data records that it "
            "declares; copy it again"
        )
    if declared not in (edf.num_data_records, _STILL_RECORDING):
        note(path, f"it declares {declared:,} data records but holds {edf.num_data_records:,}; all are read")
    check_size(path, len(edf.signals), edf.num_data_records)

    names = [_text(signal.label) or str(index) for index, signal in enumerate(edf.signals)]
    columns = hints.columns(path, names, [signal.sampling_frequency for signal in edf.signals])
    signals = [edf.signals[column] for column in columns]
    leads = tuple(_lead(path, edf.signals[column], names[column], hints) for column in columns)
    block, stated = signals[0].samples_per_data_record, float(f"{signals[0].sampling_frequency:.12g}")
    if not 0 < stated < math.inf:
        raise ValueError("its data records have no duration")
    length = edf.num_data_records * block

    source: Source = _Samples(path.absolute(), columns)
    if isinstance(edf, edfio.Bdf):  # edfio reads BDF only whole.
        source = Record.from_codes(path.stem, stated, leads, _slice(signals, 0, length).astype(np.int32)).source
    if edf.reserved[3:5] == "+D":
        onsets = _onsets(path, edf)
        starts = [round((onset - onsets[0]) * stated) for onset in onsets]
        check_size(path, len(leads), max(starts) + block)
        if (np.diff(starts) < block).any():
            raise InputError(f"the data records of {path} overlap in time; is it damaged?")
        if missing := starts[-1] + block - length:
            note(path, f"the recording was interrupted; {missing:,} samples of each lead are marked as missing")
        source, length = with_gaps(source, len(leads), np.array(starts), block), length + missing
    return Record(path.stem, hints.rate(path, stated), leads, length, source, path)


def open_edf(path: Path, hints: Hints) -> Record:
    try:
        return _open(path, hints)
    except InputError:
        raise
    except (ValueError, LookupError, ArithmeticError, UnboundLocalError) as error:
        raise InputError(f"{path} is not an EDF file, or its header is damaged ({error})") from None
