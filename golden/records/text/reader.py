"""A text file as a record."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgrtl.golden.arrays import Floats, Ints
from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import check_size
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.records.spliced import with_gaps
from ecgrtl.golden.records.text.body import Body, read_body
from ecgrtl.golden.records.text.cells import Kind
from ecgrtl.golden.records.text.layout import Field, Layout, find_layout
from ecgrtl.golden.records.text.lines import CODE_PAGE, encoding_of, read_lines
from ecgrtl.golden.records.text.timing import UnevenTimes, fill_times, find_timing, unwrap_clock, unwrap_counter
from ecgrtl.golden.records.units import MILLIVOLTS
from ecgrtl.golden.records.values import Column, record_of

_LINES_TO_JUDGE_BY = 1000
_ROWS_AT_ONCE = 1 << 18


def _whole_column(body: Body, index: int) -> Floats:
    starts = range(0, body.values.shape[0], _ROWS_AT_ONCE)
    return np.concatenate([body.values[start : start + _ROWS_AT_ONCE][:, index].copy() for start in starts])


def _is_axis(field: Field, start: Floats, leftmost: bool) -> bool:
    """Whether a column holds times or sample numbers, going by its heading and its first values."""
    heading, steps = field.heading, np.diff(start[np.isfinite(start)].clip(-1e30, 1e30))
    if field.kind is Kind.CLOCK or heading.names_time:
        return True
    if heading.unit in MILLIVOLTS or "gain" in heading.scale or not len(steps):
        return False
    if heading.names_count or heading.seconds:  # "sample" heads a signal as often as a count.
        return bool(np.mean(steps > 0) > 0.9 or (steps >= 0).all())
    # No ECG rises for so long.
    return (
        leftmost
        and bool((steps > 0).all())
        and (len(steps) >= 200 or (not heading.name and np.ptp(steps) <= steps.min()))
    )


def _rate_and_positions(
    path: Path, layout: Layout, body: Body, axes: Sequence[int], hints: Hints
) -> tuple[float, Ints | None]:
    stated = next((field.heading.scale["fs"] for field in layout.fields if "fs" in field.heading.scale), None)
    stated = stated or layout.metadata.fs
    if not axes:
        return hints.rate(path, stated), None

    def preference(index: int) -> tuple[bool, bool, bool]:
        field = layout.fields[index]
        return (
            bool(field.heading.seconds) and field.kind is Kind.NUMBER,
            field.kind is Kind.CLOCK,
            field.heading.names_time,
        )

    index = max(axes, key=preference)
    field, times = layout.fields[index], _whole_column(body, index)
    is_clock = field.kind is Kind.CLOCK
    known, rows = np.flatnonzero(np.abs(times) < 1e30), len(times)
    if len(known) < 2:
        return hints.rate(path, stated), None
    times = unwrap_clock(times[known]) if is_clock else times[known]
    if field.heading.names_count:
        times = unwrap_counter(times)
    if len(known) < rows:
        note(path, f"{rows - len(known):,} rows have no time, and are taken to lie evenly among those that do")
        times = fill_times(times, known, rows)
    try:
        timing = find_timing(path, times)
    except UnevenTimes:
        if hints.fs is None:
            raise
        note(path, f"its times are not evenly spaced; the rows are taken as samples at {hints.fs:g} Hz")
        return hints.rate(path, stated), None

    seconds = 1.0 if is_clock else field.heading.seconds
    if seconds is None and not field.heading.names_count:
        seconds = timing.likely_seconds(path)
    implied = timing.rate(seconds) if seconds else None
    if stated and implied and not hints.fs and not math.isclose(stated, implied, rel_tol=0.01 + timing.doubt):
        raise InputError(f"{path} gives a rate of {stated:g} Hz, but its times imply {implied:g} Hz; choose with --fs")
    return hints.rate(path, stated or implied), timing.positions


def _signal_columns(path: Path, layout: Layout, body: Body, axes: Sequence[int]) -> list[Column]:
    fields = dict(enumerate(layout.fields))
    signals = [at for at, field in fields.items() if at not in axes and (body.filled[at] or field.heading.lead())]
    if not signals:
        raise InputError(f"{path} has no column of samples, only times, counts or text")
    unread = [field.heading.name for at, field in fields.items() if at not in (*axes, *signals)]
    if named := ", ".join(map(repr, filter(None, unread))):
        note(path, f"columns without numbers are left out: {named}")
    columns = []
    for number, index in enumerate(signals):
        heading = fields[index].heading
        name = heading.name or (len(signals) == 1 and layout.metadata.lead) or str(number)
        columns.append(Column(index, name, heading.unit or layout.metadata.unit, heading.lead()))
    return columns


def open_text(path: Path, hints: Hints) -> Record:
    encoding = encoding_of(path)
    lines = read_lines(path, encoding)
    head = list(itertools.islice(lines, _LINES_TO_JUDGE_BY))
    layout = find_layout(path, head)
    body = read_body(path, itertools.chain(head[layout.first_row :], lines), layout)
    check_size(path, 1, body.values.shape[0])

    start, filled = body.values[:_LINES_TO_JUDGE_BY], np.flatnonzero(body.filled).tolist()
    axes = [at for at in filled if _is_axis(layout.fields[at], start[:, at], at == filled[0] and len(filled) > 1)]
    columns = _signal_columns(path, layout, body, axes)
    fs, positions = _rate_and_positions(path, layout, body, axes, hints)
    if encoding == CODE_PAGE and not all(column.name.isascii() for column in columns):
        note(path, "it is not Unicode, so its names are read as Windows-1252; save it as UTF-8 if they look wrong")
    if body.empty_rows and not axes:
        note(path, f"{body.empty_rows:,} empty rows are skipped; write NaN in them if they are missing samples")

    record = record_of(path, body.values, columns, fs, hints)
    if positions is None:
        return record
    length = int(positions[-1]) + 1
    note(path, f"its times or sample numbers skip {length - record.length:,} samples, which are marked as missing")
    return dataclasses.replace(record, length=length, source=with_gaps(record.source, len(record.leads), positions))
