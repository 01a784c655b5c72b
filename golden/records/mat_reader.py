"""MATLAB files: PhysioNet's export with its `.info`, or any arrays. With a `.hea`, the file is a WFDB record."""

import dataclasses
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, MAX_LEADS, check_size
from ecgrtl.golden.records.mat_variables import Name, Variables, read_variables
from ecgrtl.golden.records.npy_reader import numbered_columns, samples_by_leads
from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.records.roles import Role, role_of
from ecgrtl.golden.records.text.lines import read_small_text
from ecgrtl.golden.records.units import plain_unit
from ecgrtl.golden.records.values import Column, bits_needed, record_of
from ecgrtl.golden.records.wfdb_header import DEFAULT_GAIN
from ecgrtl.golden.support.errors import InputError

_INVALID = -32768
#: In lower case, with only their letters.
_RATE_NAMES = (
    *("fs", "fshz", "sfreq", "srate", "sr", "fsample", "ecgfs", "fsecg", "sampleratehz", "samplingratehz"),
    *("samplerate", "samplingrate", "samplefreq", "samplingfreq", "samplefrequency", "samplingfrequency"),
)
#: These are the rate only if nothing else is, and if they are one number that belongs to no filter.
_VAGUE_RATE_NAMES, _OTHER_FREQUENCIES = ("freq", "frequency"), re.compile("(?i)filt|notch|mains|cut|stim|heart")
_LABEL_NAMES = ("label", "labels", "leads", "leadnames", "channels", "channelnames", "signame", "names", "desc")
_SIGNAL_NAMES = ("val", "ecg", "ekg", "signal", "signals", "sig", "data", "samples", "values")
_TIME_NAMES = ("t", "tm", "time", "times", "timestamp", "timestamps")
#: An array this many times shorter than another is a table of settings or of beats.
_NEGLIGIBLE_SHARE = 20

_RATE = re.compile(r"Sampling\s+frequency:\s*(\d+\.?\d*)\s*Hz", re.IGNORECASE)
_SHAPE = re.compile(r"has\s+(\d{1,9})\s+rows?\s.{0,20}?and\s+(\d{1,18})\s+columns?")
_ROW = re.compile(r"\d+\s+(?P<name>\S.*?)\s+(?P<gain>-?\d+\.?\d*(?:e[-+]?\d+)?)\s+(?P<base>-?\d{1,9})\s+(?P<unit>\S+)")


def _key(name: Name) -> str:
    return re.sub(r"[^a-z]", "", name[-1].casefold())


def _signal_names(path: Path, variables: Variables) -> list[Name]:
    """The one array that is the recording, or else several vectors of one length, which are its leads."""
    arrays = [name for name, value in variables.items() if isinstance(value, np.ndarray) and value.size > 1]
    arrays = [name for name in arrays if name[-1].casefold() not in _TIME_NAMES and _key(name) not in _RATE_NAMES]
    if not arrays:
        raise InputError(f"{path} holds no array of numbers; save the signal in a variable named ecg")
    usual = [name for name in arrays if name[-1].casefold() in _SIGNAL_NAMES]
    of_ecg = [name for name in arrays if role_of(name[::-1]) is Role.ECG]
    names = [name for name in usual if name in of_ecg] or usual or of_ecg or arrays
    longest = max(variables[name].size for name in names)
    names = [name for name in names if variables[name].size * _NEGLIGIBLE_SHARE > longest]
    if len(names) > 1 and any(variables[name].shape != (longest,) for name in names):
        listed = ", ".join(".".join(name) for name in names[:20])
        raise InputError(f"{path} holds the arrays {listed}; save the signal in a variable named ecg")
    if len(arrays) > len(names):
        note(path, f"of its {len(arrays)} arrays, {', '.join('.'.join(name) for name in names)} is read")
    return names


def _beside(variables: Variables, signal: Name, keys: Sequence[str]) -> list[Any]:
    """The variables of those names that lie nearest the signal. Those of another sensor's struct do not count."""

    def shared_depth(name: Name) -> int:
        return next((depth for depth in range(len(name), 0, -1) if name[:depth] == signal[:depth]), 0)

    names = [name for name in variables if _key(name) in keys]
    names = [name for name in names if role_of(name[shared_depth(name) : -1]) < Role.OTHER_SENSOR]
    nearest = max(map(shared_depth, names), default=0)
    return [variables[name] for name in names if shared_depth(name) == nearest]


def _texts(variables: Variables, signal: Name, keys: Sequence[str]) -> list[str]:
    return next((value for value in _beside(variables, signal, keys) if isinstance(value, list)), [])


def _numbers(variables: Variables, signal: Name, keys: Sequence[str]) -> list[float]:
    arrays = [value for value in _beside(variables, signal, keys) if isinstance(value, np.ndarray)]
    return [float(number) for array in arrays for number in array.ravel()[:MAX_LEADS]]


def _stated_rate(path: Path, variables: Variables, signal: Name, hints: Hints) -> float | None:
    rates = set(_numbers(variables, signal, _RATE_NAMES))
    if not rates and _texts(variables, signal, ["isiunits"]) == ["ms"]:  # As BIOPAC gives the sampling interval.
        rates = {1e3 / interval for interval in _numbers(variables, signal, ["isi"]) if interval}
    if not rates:
        plain = {name: value for name, value in variables.items() if not _OTHER_FREQUENCIES.search(" ".join(name))}
        rates = set(vague) if len(set(vague := _numbers(plain, signal, _VAGUE_RATE_NAMES))) == 1 else set()
    return hints.only_rate(path, sorted(rates))


def _columns(path: Path, variables: Variables, names: Sequence[Name], table: Any) -> list[Column]:
    """The table's columns, with the labels and units that lie beside the signal if there is one for each."""
    if len(names) > 1:
        return [Column(index, ".".join(name), aliases=name[-1:]) for index, name in enumerate(names)]
    labels, units = _texts(variables, names[0], _LABEL_NAMES), _texts(variables, names[0], ["unit", "units"])
    columns, count = numbered_columns(path, table), table.shape[1]
    if len(labels) == count:
        columns = [dataclasses.replace(column, name=labels[column.index] or column.name) for column in columns]
    if len(units := units * count if len(units) == 1 else units) == count:
        columns = [dataclasses.replace(column, unit=plain_unit(units[column.index]) or None) for column in columns]
    return columns


def _calibrated(variables: Variables, signal: Name, table: Any, columns: list[Column]) -> tuple[Any, list[Column]]:
    """Whole numbers beside the `gain` and `adczero` of a WFDB header are codes. Give them as physical values."""
    gains, zeros = (_numbers(variables, signal, [key]) for key in ("gain", "adczero"))
    usable = len(gains) == len(zeros) == table.shape[1] and all(gains) and np.isfinite([gains, zeros]).all()
    if not usable or (table != np.rint(table)).any():
        return table, columns
    codes = table - np.rint(zeros)
    bits = bits_needed(int(np.abs(codes).clip(max=MAX_CODE).max()))

    def with_lead(column: Column) -> Column:
        zero, unit = round(zeros[column.index]), column.unit or "mV"
        return dataclasses.replace(
            column, unit=unit, lead=Lead(column.name, gains[column.index], zero, unit, bits, zero)
        )

    return codes / gains, list(map(with_lead, columns))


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
        bits = bits_needed(int(np.abs(samples[samples != MISSING].astype(np.int64) - base).max(initial=0)))
        leads.append(Lead(row["name"], gain, base, hints.unit_for(path, unit) or unit, bits, base))
    rate = _RATE.search(text)
    record = Record.from_codes(path.stem, hints.rate(info, float(rate[1]) if rate else None), leads, codes)
    return dataclasses.replace(record, path=path, companions=(info,), bits_inferred=True)


def open_mat(path: Path, hints: Hints) -> Record:
    variables = read_variables(path)
    names = _signal_names(path, variables)
    array = variables[names[0]] if len(names) == 1 else np.column_stack([variables[name] for name in names])
    if (info := path.with_suffix(".info")).is_file():
        return _exported(path, info, np.atleast_2d(array), hints)
    table = samples_by_leads(path, array)
    fs = hints.rate(path, _stated_rate(path, variables, names[0], hints))
    return record_of(path, *_calibrated(variables, names[0], table, _columns(path, variables, names, table)), fs, hints)
