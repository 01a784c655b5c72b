"""A table's rate and gaps, from what its metadata states, its columns of times and counts, and `--fs`."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import check_rate
from ecgrtl.golden.records.stored_array import Values
from ecgrtl.golden.records.text.cells import Kind
from ecgrtl.golden.records.text.layout import Field
from ecgrtl.golden.records.text.timing import (
    UnevenTimes,
    are_arrival_times,
    fill_times,
    find_timing,
    unwrap_clock,
    unwrap_counter,
)
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError, InputWarning

_ROWS_AT_ONCE = 1 << 18
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


def _whole_column(values: Values, index: int) -> Floats:
    starts = range(0, values.shape[0], _ROWS_AT_ONCE)
    return np.concatenate([values[start : start + _ROWS_AT_ONCE][:, index].copy() for start in starts])


def counted_positions(path: Path, values: Values, index: int | None) -> Ints | None:
    """Each row's sample number, if a device's counter shows that a few were lost. None if it does anything else."""
    if index is None or not (np.abs(counts := _whole_column(values, index)) < 1e30).all() or len(counts) < 2:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            positions = find_timing(path, unwrap_counter(counts)).positions
        except InputError:
            return None
    return positions if positions is not None and positions[-1] < 1.5 * len(counts) else None


def _preference(field: Field) -> tuple[bool, ...]:
    heading = field.heading
    in_units = bool(heading.seconds) and field.kind is Kind.NUMBER
    return not heading.names_arrival, in_units, field.kind is Kind.CLOCK, heading.names_time


def _note_arrival(path: Path, times: Floats, seconds: float | None, fs: float) -> None:
    note(path, f"its times are those at which packets arrived, so the rows are taken as samples at {fs:g} Hz")
    if (span := float(times[-1] - times[0])) > 0:
        rates = [(len(times) - 1) / (span * unit) for unit in ([seconds] if seconds else _TIME_UNITS_S)]
        mean_rate = min(rates, key=lambda rate: abs(math.log(rate / fs)))
        if not math.isclose(mean_rate, fs, rel_tol=0.05):
            note(path, f"rows arrived at {mean_rate:.4g} a second, so samples may be lost, or the rate wrong")


def rate_and_positions(
    path: Path, values: Values, axes: Mapping[int, Field], stated: float | None, hints: Hints
) -> tuple[float, Ints | None]:
    """The rate, and each row's sample number if any rows are absent. `axes` are the columns of times and counts."""
    if not axes:
        return hints.rate(path, stated), None
    index = max(axes, key=lambda at: _preference(axes[at]))
    heading, times = axes[index].heading, _whole_column(values, index)
    is_clock = axes[index].kind is Kind.CLOCK
    known, rows = np.flatnonzero(np.abs(times) < 1e30), len(times)
    if len(known) < 2:
        return hints.rate(path, stated), None
    times = unwrap_clock(times[known]) if is_clock else times[known]
    if heading.names_count:
        times = unwrap_counter(times)
    if len(known) < rows:
        note(path, f"{rows - len(known):,} samples have no time, and are taken to lie evenly among those that do")
        times = fill_times(times, known, rows)

    seconds, given = 1.0 if is_clock else heading.seconds, hints.fs or stated
    if (
        given
        and not heading.names_count
        and (heading.names_arrival or are_arrival_times(times, check_rate(path, given), seconds))
    ):
        fs = hints.rate(path, stated)
        _note_arrival(path, times, seconds, fs)
        counter = next((at for at, field in axes.items() if field.heading.names_count), None)
        return fs, counted_positions(path, values, counter)
    try:
        timing = find_timing(path, times)
    except UnevenTimes:
        if not given:
            raise
        note(path, f"its times are not evenly spaced; the rows are taken as samples at {given:g} Hz")
        return hints.rate(path, stated), None

    if seconds is None and not heading.names_count:
        seconds = timing.likely_seconds(path)
    implied = timing.rate(seconds) if seconds else None
    if stated and implied and not hints.fs and not math.isclose(stated, implied, rel_tol=0.01 + timing.uncertainty):
        raise InputError(f"{path} gives a rate of {stated:g} Hz, but its times imply {implied:g} Hz; choose with --fs")
    return hints.rate(path, stated or implied), timing.positions
