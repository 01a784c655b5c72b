"""Tables in which a row is a packet: several successive samples of a lead, side by side."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.stored_array import Spool
from ecgrtl.golden.records.text.body import Body
from ecgrtl.golden.records.text.layout import Field
from ecgrtl.golden.records.text.lines import JUDGED_LINES
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError

_NUMBERED = re.compile(r"[\W_]*(\d{1,9})[\])]?$")
_ROWS_AT_ONCE = 1 << 12
#: In packets, the steps along a row and on to the next row are at most this share of the steps down a column. Between
#: leads they are at least as large. Too few rows show neither.
_SMOOTHER, _FEWEST_ROWS = 0.85, 20


def _runs_along_rows(table: Floats) -> bool:
    table = table[:, np.isfinite(table).any(axis=0)]
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < _FEWEST_ROWS or table.shape[1] < 2:
        return False
    along, onward, down = np.diff(table, axis=1), table[1:, 0] - table[:-1, -1], np.diff(table, axis=0)
    return bool(max(np.abs(along).mean(), np.abs(onward).mean()) < _SMOOTHER * np.abs(down).mean())


def unpacked(path: Path, body: Body, fields: Sequence[Field], axes: Sequence[int]) -> tuple[Body, list[Field]] | None:
    """The table with its `axes` first and a sample on each row, or None if its rows are not packets.

    A packet's time goes to its first sample. Its columns have no names, or one name and a number.
    Only the samples themselves tell them from leads that are named so.
    """
    start, stems = body.values[:JUDGED_LINES], [_NUMBERED.sub("", field.heading.name) for field in fields]
    numbers = [int(found[1]) if (found := _NUMBERED.search(field.heading.name)) else 0 for field in fields]
    signals = [at for at, field in enumerate(fields) if at not in axes and not field.heading.scale]
    signals = sorted((at for at in signals if body.filled[at] or numbers[at]), key=numbers.__getitem__)
    groups = [[at for at in signals if stems[at] == stem] for stem in dict.fromkeys(stems[at] for at in signals)]
    packets = [group for group in groups if _runs_along_rows(start[:, group])]
    if not packets:
        return None
    if np.diff([numbers[at] for at in packets[0]]).max() > 1:
        raise InputError(f"{path}: each row is a packet, but a column of {stems[packets[0][0]]!r} is left out")
    packets = [group for group in groups if len(group) == len(packets[0])]
    size, spool = len(packets[0]), Spool(len(axes) + len(packets))
    for first in range(0, body.values.shape[0], _ROWS_AT_ONCE):
        rows = body.values[first : first + _ROWS_AT_ONCE]
        times = np.full((len(rows) * size, len(axes)), np.nan)
        times[::size] = rows[:, axes]
        spool.append(np.column_stack([times, *(rows[:, group].ravel() for group in packets)]))
    left_out = ", ".join(repr(fields[at].heading.name) for at in signals if at not in itertools.chain(*packets))
    note(path, f"each row holds {size} successive samples of a lead" + f"; {left_out} is left out" * bool(left_out))

    def lead(at: int) -> Field:
        heading = dataclasses.replace(fields[at].heading, name=stems[at])
        return fields[at] if heading.names_time else dataclasses.replace(fields[at], heading=heading)

    kept = [*(fields[at] for at in axes), *(lead(group[0]) for group in packets)]
    return Body(spool.finish(), np.ones(len(kept), bool), body.empty_rows), kept
