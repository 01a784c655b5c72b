"""MATLAB files: PhysioNet's export with its `.info`, or a bare array. With a `.hea`, the file is a WFDB record."""

import dataclasses
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, check_size
from ecgrtl.golden.records.npy_reader import numbered_columns, samples_by_leads
from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.records.text.lines import read_small_text
from ecgrtl.golden.records.units import plain_unit
from ecgrtl.golden.records.values import record_of
from ecgrtl.golden.records.wfdb_header import DEFAULT_GAIN

_INVALID = -32768
_RATE_NAMES = ("fs", "sfreq", "srate", "samplerate", "sample_rate", "sampling_rate")
_SIGNAL_NAMES = ("val", "ecg", "ekg", "signal", "sig", "data")

_RATE = re.compile(r"Sampling\s+frequency:\s*(\d+\.?\d*)\s*Hz", re.IGNORECASE)
_SHAPE = re.compile(r"has\s+(\d{1,9})\s+rows?\s.{0,20}?and\s+(\d{1,18})\s+columns?")
_ROW = re.compile(r"\d+\s+(?P<name>\S.*?)\s+(?P<gain>-?\d+\.?\d*(?:e[-+]?\d+)?)\s+(?P<base>-?\d{1,9})\s+(?P<unit>\S+)")


def _variables(path: Path) -> dict[str, Any]:
    try:
        loaded = scipy.io.loadmat(path)
    except NotImplementedError:
        raise InputError(f"{path} is a MATLAB 7.3 file; save it again with save(..., '-v7')") from None
    except Exception as error:  # SciPy lets errors of any kind out of a damaged file.
        raise InputError(f"{path} is cut short, or is not a MATLAB file ({error})") from None
    arrays = {name: value for name, value in loaded.items() if isinstance(value, np.ndarray)}
    return {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}


def _signal_array(path: Path, variables: dict[str, Any]) -> Any:
    arrays = {name: array for name, array in variables.items() if array.size > 1}
    named = [name for name in arrays if name.casefold() in _SIGNAL_NAMES] or list(arrays)
    if len(named) != 1:
        found = f"the arrays {', '.join(named)}" if named else "no array of numbers"
        raise InputError(f"{path} holds {found}; save the signal in a variable named ecg")
    return arrays[named[0]]


def _exported(path: Path, info: Path, array: Any, hints: Hints) -> Record:
    text = read_small_text(info)
    rows = [row for line in text.split("\n") if len(line) < 512 and (row := _ROW.fullmatch(line.strip()))]
    shape = _SHAPE.search(text)
    if array.ndim != 2 or len(rows) != len(array) or (shape and tuple(map(int, shape.groups())) != array.shape):
        raise InputError(f"{info} does not describe the array of shape {array.shape} in {path.name}; export both again")
    check_size(path, *array.shape)
    if (array != np.rint(array)).any() or np.abs(array.astype(np.float64)).max() > MAX_CODE:
        raise InputError(f"{path} does not hold ADC codes, as {info.name} says; move that away and give --fs")

    columns = hints.columns(path, [row["name"] for row in rows])
    codes = array[columns].T.astype(np.int32)
    codes[codes == _INVALID] = MISSING
    leads = []
    for row, samples in zip((rows[column] for column in columns), codes.T, strict=True):
        gain, base, unit = float(row["gain"]), int(row["base"]), plain_unit(row["unit"])
        if not (gain and math.isfinite(gain)):
            note(info, f"it gives no gain, so WFDB's default of {DEFAULT_GAIN:g} codes per unit is used")
            gain = DEFAULT_GAIN
        # The export does not keep the ADC's resolution, so this is the least that it can have been.
        bits = int(np.abs(samples[samples != MISSING].astype(np.int64) - base).max(initial=0)).bit_length() + 1
        leads.append(Lead(row["name"], gain, base, hints.unit_for(path, unit) or unit, min(max(bits, 8), 32), base))
    rate = _RATE.search(text)
    record = Record.from_codes(path.stem, hints.rate(info, float(rate[1]) if rate else None), leads, codes)
    return dataclasses.replace(record, path=path, companions=(info,))


def open_mat(path: Path, hints: Hints) -> Record:
    variables = _variables(path)
    array = _signal_array(path, variables)
    if (info := path.with_suffix(".info")).is_file():
        return _exported(path, info, array, hints)
    rates = [value.item() for name, value in variables.items() if name.casefold() in _RATE_NAMES and value.size == 1]
    table = samples_by_leads(path, array)
    return record_of(path, table, numbered_columns(path, table), hints.rate(path, rates[0] if rates else None), hints)
