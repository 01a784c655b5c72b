"""NumPy arrays and `.npy` files: one lead, samples × leads, or leads × samples."""

import tokenize
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_LEADS, check_size
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.records.stored_array import StoredArray
from ecgrtl.golden.records.values import Column, record_of
from ecgrtl.golden.support.errors import InputError


def samples_by_leads(path: Path, array: NDArray[Any]) -> NDArray[Any]:
    """The array with time, its longer axis, first."""
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise InputError(f"{path} holds {array.dtype} of shape {array.shape}; save real numbers, samples × leads")
    table = array[:, np.newaxis] if array.ndim == 1 else array
    if table.shape[0] < table.shape[1]:
        if table.shape[1] <= MAX_LEADS:
            note(path, f"its shape {table.shape} is taken as leads × samples")
        table = table.T
    check_size(path, table.shape[1], table.shape[0])
    return table


def numbered_columns(path: Path, table: NDArray[Any]) -> list[Column]:
    """The leads of a bare array. Its first column is not one of them if it only counts samples or time."""
    steps = np.diff(table[:4096, 0].astype(np.float64))
    counts = table.shape[1] > 1 and len(steps) >= 256 and steps.min() > 0 and np.allclose(steps, steps[0], rtol=1e-2)
    if counts:
        note(path, "its first column rises evenly, so it is taken as time and not as a lead")
    return [Column(index, str(number)) for number, index in enumerate(range(int(counts), table.shape[1]))]


def open_array(samples: object, hints: Hints) -> Record:
    """Make a record of an array in memory, by the same rules as for a file."""
    path = Path("array")
    if hints.fs is None:
        raise InputError("an array does not give its sampling rate; give it in hertz, as in fs=360")
    try:
        array = np.asarray(samples)
    except ValueError:
        raise InputError("the rows of the array are not equally long") from None
    if array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"a record is a name, a path or an array of samples, and not {samples!r:.60}")
    table = samples_by_leads(path, array)
    return replace(record_of(path, table, numbered_columns(path, table), hints.fs, hints), path=None)


def open_npy(path: Path, hints: Hints) -> Record:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")  # Which, unlike loading, can never unpickle.
    except (ValueError, OverflowError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"{path} is cut short, or is not an array of numbers from numpy.save ({error})") from None
    table = samples_by_leads(path, mapped)
    rows, leads = table.shape
    stored = StoredArray(
        path.absolute(), table.dtype, (rows, leads), mapped.offset, "C" if table.flags.c_contiguous else "F"
    )
    return record_of(path, stored, numbered_columns(path, table), hints.rate(path, None), hints)
