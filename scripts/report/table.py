"""One table, for the terminal, a page or a CSV file."""

import csv
import io
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ecgrtl.golden.spec import AUTO
from ecgrtl.golden.support.files import write_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def cell_text(value: Any) -> str:
    """Write a value for reading. Numbers get four significant digits; CSV and JSON keep them all."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return "–"
        return f"{value:.0f}" if abs(value) >= 1000 or value.is_integer() else f"{value:#.4g}"
    text = AUTO if value is None else str(value)
    return "".join(character if character.isprintable() else " " for character in text)


def spreadsheet_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value.lstrip().startswith("=")):
        return f"'{value}"
    return AUTO if value is None else value


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]], columns: Sequence[str] = (), caption: str = "") -> Self:
        """Make a table from dictionaries. By default its columns are the keys of the first."""
        columns = columns or list(rows[0])
        return cls(columns, [[row[name] for name in columns] for row in rows], caption)

    def cells(self) -> list[list[str]]:
        return [[cell_text(value) for value in row] for row in self.rows]

    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and so align to the right."""

        def is_number(value: Any) -> bool:
            return isinstance(value, numbers.Real) and not isinstance(value, bool)

        return [any(is_number(row[column]) for row in self.rows) for column in range(len(self.columns))]

    def write_csv(self, path: Path) -> Path:
        text = io.StringIO()
        csv.writer(text).writerows(map(spreadsheet_cell, row) for row in (self.columns, *self.rows))
        return write_text(path, text.getvalue())
