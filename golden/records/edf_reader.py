"""EDF, EDF+ and BDF files, read through edfio."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecgrtl.golden.records import edf_marks
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, check_size
from ecgrtl.golden.records.record import MISSING, Lead, Record, Source
from ecgrtl.golden.records.spliced import with_gaps
from ecgrtl.golden.records.units import CODES, NO_UNIT, plain_unit
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

_FIXED_HEADER_BYTES = 256
_DECLARED_RECORDS = slice(236, 244)
_STILL_RECORDING = -1
_ONSET_ROUNDING_S = 1e-3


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
    unit = hints.unit_for(path, plain_unit(_text(signal.physical_dimension))) or NO_UNIT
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


def _starts(path: Path, onsets: Sequence[float], fs: float, block: int) -> list[int]:
    """The sample at which each data record begins. Onsets are rounded, and need not lie on the grid of samples."""
    starts, slack = [0], max(0.99, _ONSET_ROUNDING_S * fs - 0.01)
    for before, onset in pairwise(onsets):
        gap, end = (onset - before) * fs - block, starts[-1] + block
        if gap < -slack:
            raise InputError(f"the data records of {path} overlap in time at {onset:g} s; is it damaged?")
        starts.append(max(round((onset - onsets[0]) * fs), end) if gap > slack else end)
    return starts


@dataclass(frozen=True, eq=False)
class _WithMissing:
    source: Source
    runs: Ints  #: A row for each run of missing samples: its column, start and stop.

    def __call__(self, start: int, stop: int) -> Ints:
        codes = self.source(start, stop).astype(np.int64)
        for column, low, high in self.runs[(self.runs[:, 1] < stop) & (self.runs[:, 2] > start)]:
            codes[max(low - start, 0) : high - start, column] = MISSING
        return codes


def _as_marked(edf: Any, source: Source, length: int, columns: list[int], fs: float) -> tuple[Source, int]:
    """The source and length of a file that ecgrtl wrote, with its missing samples and without its padding."""
    runs, texts = [], [f"{edf_marks.MISSING_IN}{column}" for column in columns]
    for onset, duration, text in edf.annotations:
        if text == edf_marks.PADDING and 0 < round(onset * fs) < length:
            length = round(onset * fs)
        elif text in texts and duration:
            runs.append((texts.index(text), round(onset * fs), round((onset + duration) * fs)))
    return _WithMissing(source, np.array(runs, np.int64).reshape(-1, 3)), length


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
    sensors = {name: [_text(signal.transducer_type)] for name, signal in zip(names, edf.signals, strict=True)}
    units = [plain_unit(_text(signal.physical_dimension)) for signal in edf.signals]
    columns = hints.columns(path, names, [signal.sampling_frequency for signal in edf.signals], units, sensors)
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
        starts = _starts(path, _onsets(path, edf), stated, block)
        check_size(path, len(leads), starts[-1] + block)
        if missing := starts[-1] + block - length:
            note(path, f"the recording was interrupted; {missing:,} samples of each lead are marked as missing")
        source, length = with_gaps(source, len(leads), np.array(starts), block), length + missing
    elif edf_marks.EQUIPMENT in edf.local_recording_identification.split():
        source, length = _as_marked(edf, source, length, columns, stated)
    return Record(path.stem, hints.rate(path, stated), leads, length, source, path, aliases=sensors)


def open_edf(path: Path, hints: Hints) -> Record:
    try:
        return _open(path, hints)
    except InputError:
        raise
    except (ValueError, LookupError, ArithmeticError, UnboundLocalError) as error:
        raise InputError(f"{path} is not an EDF file, or its header is damaged ({error})") from None
