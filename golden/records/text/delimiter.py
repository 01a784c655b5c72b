"""What separates the cells of a row."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ecgrtl.golden.records.memory.words import may_be_binary
from ecgrtl.golden.records.text.cells import Kind, kind_of, tidy
from ecgrtl.golden.support.errors import InputError

SPACES = " "
ONE_COLUMN = "\0"

_WORD = re.compile(r""""[^"]*"|'[^']*'|\[[^]]*]|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+(?: [AP]M)?|\S+""")
_COMMA_PAIR = re.compile(r"([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?")


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One row for each line. A quote never runs on to the next, so a stray one cannot swallow samples."""
    for line in lines:
        line = line.rstrip("\n")
        if delimiter == SPACES:
            yield _WORD.findall(line)
        elif '"' in line:
            yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            yield line.split(delimiter)


def _has_value(row: Sequence[str]) -> bool:
    return any(kind_of(cell) in (Kind.NUMBER, Kind.CLOCK) for cell in row)


def _comma_is_decimal(path: Path, lines: Sequence[str]) -> bool:
    """Whether a row such as 12,5 is one fraction, and not two whole numbers."""
    stripped = [line.strip() for line in lines if line.strip(", \t\n")]
    pairs = [pair for line in stripped if (pair := _COMMA_PAIR.fullmatch(line))]
    if len(fractions := {pair[2] for pair in pairs if pair[2]}) > 4 and may_be_binary(fractions):
        return False
    if any(pair[2] and (pair[1] == "-0" or re.match(r"0\d", pair[2])) for pair in pairs):
        return True
    first = stripped.index(pairs[0][0])
    heading = next(split_rows(stripped[first - 1 : first], ",")) if first else []
    if len(heading) == 1 and len(pairs) < 100:
        return True
    # A tenth of all fractions begin with a zero, so many rows without one are not fractions.
    if len(pairs) >= 100 and any(len(pair[2] or "") > 1 for pair in pairs):
        return False
    counts_up = all(pair[1] == str(int(pairs[0][1]) + row) for row, pair in enumerate(pairs))
    if len(heading) in (1, 2) or counts_up:
        return len(heading) == 1 and not counts_up
    raise InputError(
        f"{path}: {pairs[0][0]!r} may be one number or two; add a header row that names each column, "
        "or save it with semicolons or decimal points"
    )


def find_delimiter(path: Path, lines: Sequence[str]) -> str:
    """Find the delimiter from the last of the lines given, which are past any titles."""
    body = [line for line in lines if re.search(r"\d", line) and not line.lstrip().startswith("#")]
    body = body[len(body) // 2 :][-60:]

    def most(rows: Iterable[bool]) -> bool:
        return 2 * sum(rows) > len(body)

    for delimiter in ";\t|":
        if most(len(row) > 1 and _has_value(row) for row in split_rows(body, delimiter)):
            return delimiter
    values = (Kind.NUMBER, Kind.CLOCK, Kind.NOTHING)
    if most(
        len(row) > 1 and all(kind_of(cell) in values and tidy(cell).strip(",") == tidy(cell) for cell in row)
        for row in split_rows(body, SPACES)
    ):
        return SPACES
    if any(len(row) > 1 for row in split_rows(body, ",")):
        numeric = [line.strip() for line in body if _has_value(next(split_rows([line], ",")))]
        paired = [line for line in numeric if _COMMA_PAIR.fullmatch(line)]
        if paired and len(paired) > 0.9 * len(numeric) and any("," in line for line in paired):
            return ONE_COLUMN if _comma_is_decimal(path, lines) else ","
        return ","
    return SPACES if most(len(row) > 1 and kind_of(row[0]) in values for row in split_rows(body, SPACES)) else ","
