"""The rows of samples. Every cell is either understood, or reported with its line."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.stored_array import Spool, Values
from ecgrtl.golden.records.text.cells import Kind, clock_seconds, kind_of, number, tidy
from ecgrtl.golden.records.text.delimiter import SPACES, split_rows
from ecgrtl.golden.records.text.layout import QUOTED_NOTHING, VALUES, Field, Layout, is_blank
from ecgrtl.golden.support.arrays import Bools, Floats
from ecgrtl.golden.support.errors import InputError

_ROWS_AT_ONCE = 1 << 14
_MAX_FOOTER_ROWS = 20


@dataclass(frozen=True)
class Body:
    values: Values  #: A column for each field, with NaN where there is no number.
    filled: Bools  #: Which fields have any.
    empty_rows: int  #: Rows without a value that lie between rows of samples.


class _Parser:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._valued = [index for index, field in enumerate(layout.fields) if field.kind in VALUES]
        self.footer: list[tuple[int, str]] = []
        self.empty_rows = self._pending_empty = 0

    def _fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {problem}")

    def _not_a_number(self, line: int, cell: str) -> InputError:
        return self._fault(line, f"{cell.strip()[:40]!r} is not a number; correct it, or write NaN if it is missing")

    def _is_samples(self, at: int, line: str, row: list[str]) -> bool:
        """Whether a row that does not begin as rows of samples do is one. It is made as wide as the others."""
        width, first = len(self._layout.fields), self._valued[0]
        if is_blank(row) and not (width == 1 and line.strip() == QUOTED_NOTHING):
            self._pending_empty += "#" not in line
            return False
        if kind_of(row[min(first, len(row) - 1)]) is Kind.TEXT and (len(row) > first or not tidy(row[0])[:1].isdigit()):
            self.footer.append((at, row[min(first, len(row) - 1)]))
            if len(self.footer) > _MAX_FOOTER_ROWS:
                raise self._not_a_number(*self.footer[0])
            return False
        if any(map(tidy, row[width:])):
            raise self._fault(at, f"it has {len(row)} cells, and the table has {width} columns; correct or remove it")
        if len(row) <= self._valued[-1]:
            if not line.endswith("\n"):
                raise self._fault(at, "the file is cut short in this row; copy it again, or remove the row")
            if self._layout.delimiter == SPACES:
                raise self._fault(at, "a value is left out, and spaces do not show which; write NaN in its place")
        row[:] = row[:width] + [""] * (width - len(row))
        return True

    def _column(self, field: Field, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        if field.kind is Kind.TEXT:
            return np.full(len(cells), np.nan)
        if field.kind is Kind.NUMBER and not set(joined := "\n".join(cells)) & set("_" + ",."[field.decimal == ","]):
            with contextlib.suppress(ValueError):
                if not np.isinf(values := np.array(joined.replace(",", ".").split("\n"), np.float64)).any():
                    return values
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = clock_seconds(cell) if field.kind is Kind.CLOCK else number(cell, field.decimal)
            except ValueError:
                if field.kind is Kind.CLOCK:
                    raise self._fault(lines[index], f"{cell[:40]!r} is not a time; correct or remove it") from None
                if field.kind is Kind.NUMBER:
                    raise self._not_a_number(lines[index], cell) from None
                values[index] = np.nan  # A column that began empty, such as one for remarks.
        return values

    def _plain_block(self, lines: Sequence[str]) -> Floats | None:
        """NumPy reads lines that hold nothing but numbers many times faster. None if they hold anything else."""
        fields, delimiter, text = self._layout.fields, self._layout.delimiter, "".join(lines)
        decimal = fields[0].decimal
        if any((field.kind, field.decimal) != (Kind.NUMBER, decimal) for field in fields) or self.footer:
            return None
        if self._pending_empty or not text.strip() or (decimal == "," and ("." in text or delimiter == ",")):
            return None
        numbers = text.replace(",", ".").split("\n") if decimal == "," else lines
        try:
            values = np.loadtxt(numbers, delimiter=None if delimiter == SPACES else delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(fields)) and not np.isinf(values).any() else None

    def block(self, lines: Sequence[str], first_line: int) -> Floats:
        if (plain := self._plain_block(lines)) is not None:
            return plain
        fields, first, rows, numbers = self._layout.fields, self._valued[0], [], []
        for at, line, row in zip(itertools.count(first_line), lines, split_rows(lines, self._layout.delimiter)):
            usual = len(row) == len(fields) and row[first][-1:].isdigit() and row[first][0] in "-0123456789"
            if usual or self._is_samples(at, line, row):
                if self.footer:
                    raise self._not_a_number(*self.footer[0])
                self.empty_rows, self._pending_empty = self.empty_rows + self._pending_empty, 0
                rows.append(row)
                numbers.append(at)
        if not rows:
            return np.empty((0, len(fields)))
        columns = zip(fields, zip(*rows, strict=True), strict=True)
        return np.column_stack([self._column(field, cells, numbers) for field, cells in columns])


def read_body(path: Path, lines: Iterator[str], layout: Layout) -> Body:
    """Parse `lines`, which start at the first row of samples."""
    parser, spool = _Parser(path, layout), Spool(len(layout.fields))
    filled, at = np.zeros(len(layout.fields), bool), layout.first_row + 1
    while batch := list(itertools.islice(lines, _ROWS_AT_ONCE)):
        spool.append(block := parser.block(batch, at))
        filled |= ~np.isnan(block).all(axis=0)
        at += len(batch)
    if parser.footer:
        line, cell = parser.footer[0]
        note(path, f"the text from line {line} on, which begins {cell.strip()[:40]!r}, is not read as samples")
    return Body(spool.finish(), filled, parser.empty_rows)
