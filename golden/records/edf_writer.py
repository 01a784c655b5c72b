"""Records as EDF+, or as BDF+ for 24 bits, written through edfio."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ecgrtl.golden.records import edf_marks
from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path

_LONGEST_DATA_RECORD_S = 100
_MAX_SAMPLES = 1 << 28
_LABEL_CHARACTERS = 16
_FIELD_CHARACTERS = 8


def _ascii(text: str, length: int) -> str:
    return "".join(each if " " <= each <= "~" else "_" for each in text.replace("µ", "u"))[:length].strip()


def _fitted(path: Path, lead: Lead, codes: Ints, word_bits: int) -> tuple[Ints, tuple[int, int], tuple[float, float]]:
    """The codes as they are stored, their digital range, and the physical range that this stands for."""
    present, half_range = codes[codes != MISSING], 1 << (lead.adc_bits - 1)
    low, high = (int(present.min()), int(present.max())) if len(present) else (lead.adc_zero, lead.adc_zero)
    adc_low, adc_high = min(low, lead.adc_zero - half_range), max(high, lead.adc_zero + half_range - 1)
    low, high = (adc_low, adc_high) if adc_high - adc_low < (1 << word_bits) else (low, max(high, low + 1))

    lowest_word = -(1 << (word_bits - 1))
    shift = max((high - low).bit_length() - word_bits, 0)
    offset = 0 if lowest_word <= low and high < -lowest_word else low - (lowest_word << shift)
    if shift:
        needed = f"{lead.name!r} needs {word_bits + shift} bits"
        note(path, f"{needed}, so its lowest {shift} are dropped; .bdf holds 24 bits, and .hea 32")
    stored = (np.where(codes == MISSING, np.clip(lead.baseline, low, high), codes) - offset) >> shift
    digital = ((low - offset) >> shift, (high - offset) >> shift)
    physical = [((end << shift) + offset - lead.baseline) / lead.gain for end in digital]
    return stored, digital, (physical[0], physical[1])


def _header_number(value: float) -> float:
    """The nearest number that fits a field of the header."""
    for places in range(_FIELD_CHARACTERS, -1, -1):
        if len(f"{value:.{places}f}") <= _FIELD_CHARACTERS:
            return round(value, places)
    raise ValueError(f"{value:g} does not fit its header")


def _signal(path: Path, kind: Any, lead: Lead, codes: Ints, fs: float, word_bits: int) -> Any:
    stored, digital, exact = _fitted(path, lead, codes, word_bits)
    unit, scale = lead.unit, 1.0
    if unit == "V" and max(map(abs, exact)) < 1:  # Eight characters hold too few of such a number's digits.
        unit, scale = "mV", 1e3
    physical = tuple(_header_number(end * scale) for end in exact)
    label = _ascii(lead.name, _LABEL_CHARACTERS).replace("DF Annotations", "DF annotations")
    signal = kind(
        np.full(len(stored), min(physical)),
        fs,
        label=label,
        physical_dimension=_ascii(unit, _FIELD_CHARACTERS),
        physical_range=physical,
        digital_range=digital,
    )
    signal.digital[:] = stored
    if not math.isclose(signal.physical_max - signal.physical_min, (exact[1] - exact[0]) * scale, rel_tol=1e-5):
        note(path, f"the gain of {lead.name!r} is rounded to fit the header")
    return signal


def _missing_runs(codes: Ints) -> list[list[int]]:
    """The start and stop of each run of missing samples."""
    return np.flatnonzero(np.diff(codes == MISSING, prepend=False, append=False)).reshape(-1, 2).tolist()


def write_edf(record: Record, path: Path) -> None:
    import edfio  # Slow to import.

    if record.length * len(record.leads) > _MAX_SAMPLES:
        raise InputError(f"{record.name} has over {_MAX_SAMPLES:,} samples, too many to write as EDF; use .hea")
    is_bdf = path.suffix.lower() == ".bdf"
    file_kind, signal_kind, word_bits = (edfio.Bdf, edfio.BdfSignal, 24) if is_bdf else (edfio.Edf, edfio.EdfSignal, 16)
    # A data record lasts a whole number of seconds, and holds a whole number of samples.
    rate = Fraction(record.fs).limit_denominator(_LONGEST_DATA_RECORD_S)
    fs = float(rate)
    if not math.isclose(fs, record.fs, rel_tol=1e-9):
        note(path, f"the rate of {record.fs:.9g} Hz is written as {fs:.9g} Hz")
    codes, padding = record.loaded().source(0, record.length), -record.length % rate.numerator

    marks = [edfio.EdfAnnotation(record.length / fs, padding / fs, edf_marks.PADDING)] if padding else []
    for column in range(len(record.leads)):
        for start, stop in _missing_runs(codes[:, column]):
            marks.append(edfio.EdfAnnotation(start / fs, (stop - start) / fs, f"{edf_marks.MISSING_IN}{column}"))
    try:
        signals = [
            _signal(path, signal_kind, lead, np.pad(column.astype(np.int64), (0, padding), "edge"), fs, word_bits)
            for lead, column in zip(record.leads, codes.T, strict=True)
        ]
        equipment = edfio.Recording(equipment_code=edf_marks.EQUIPMENT)
        edf = file_kind(signals, recording=equipment, data_record_duration=rate.denominator, annotations=marks)
    except ValueError as error:
        raise InputError(f"{record.name} cannot be written as {path.name} ({error}); use .hea") from None
    with atomic_path(path) as scratch:
        edf.write(scratch)
