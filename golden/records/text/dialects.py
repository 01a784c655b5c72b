"""The text that particular devices export. Each function recognises one, and says what its header means."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from ecgrtl.golden.records.limits import MAX_LINE_CHARACTERS
from ecgrtl.golden.records.text.cells import Kind, kind_of, tidy
from ecgrtl.golden.records.text.headings import SECONDS
from ecgrtl.golden.records.text.metadata import Metadata, rate_number
from ecgrtl.golden.records.text.structured import find_block
from ecgrtl.golden.records.units import CODES, NO_UNIT, known_unit, plain_unit

#: A device's header begins within this many lines, under any titles that the user has added.
_TITLE_LINES = 10


@dataclass(frozen=True)
class Dialect:
    metadata: Metadata  #: With an entry for each column from the left.
    used_lines: Sequence[int] = ()  #: Lines that the general reader is not to see.
    one_column: bool = False
    counts_samples: bool = False  #: The first column is a sample counter, which shows lost packets.
    is_device: bool = True  #: If not, the metadata may list only the signals, and the table's header outranks it.
    times_are_nominal: bool = False  #: Its times are stamped on arrival, or too rounded to show anything.


def _cells(line: str, separators: str = ",;\t") -> list[str]:
    """Split a row, and drop the empty cells that a spreadsheet pads it with."""
    line = line[:MAX_LINE_CHARACTERS].rstrip("\n")
    separator = next((each for each in reversed(separators) if each in line), ",")
    cells = [tidy(cell) for cell in next(csv.reader([line], delimiter=separator), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _opensignals(lines: Sequence[str]) -> Dialect | None:
    """BITalino and biosignalsplux: JSON with an entry for each device, whose columns lie side by side."""
    block = find_block(lines[:_TITLE_LINES])
    devices = list(block.value.values()) if block and isinstance(block.value, dict) else []
    if not block or not devices or not all(isinstance(each, dict) and "column" in each for each in devices):
        return None
    names, units, aliases, bits = [], [], [], []
    try:
        for device in sorted(devices, key=lambda each: int(each.get("position", 0))):
            columns, sensors = list(map(str, device["column"])), list(map(str, device.get("sensor", [])))
            # The analogue channels come last, and some versions give the resolution of only those.
            digital = len(columns) - len(sensors)
            resolution = [int(each) for each in device.get("resolution", [])][-len(columns) :]
            names += columns
            aliases += [("digital",)] * digital + [(sensor,) for sensor in sensors]
            bits += [0] * (len(columns) - len(resolution)) + [each if 1 <= each <= 32 else 0 for each in resolution]
            units += ["" if device.get("convertedValues") else CODES] * len(columns)
        rates = tuple(float(device["sampling rate"]) for device in devices)
    except (ValueError, TypeError, KeyError, OverflowError):
        return None
    metadata = Metadata(rates, None, tuple(names), tuple(units), tuple(aliases), tuple(bits))
    return Dialect(metadata, range(block.lines.stop), counts_samples=names[:1] == ["nSeq"])


def _openbci(lines: Sequence[str]) -> Dialect | None:
    """A counter, EXG channels in µV, three of acceleration, others, and times. Only GUI 5 and later name them."""
    start = next((at for at, line in enumerate(lines[:_TITLE_LINES]) if "%OpenBCI" in line), None)
    if start is None:
        return None
    above = list(takewhile(lambda line: not re.match(r'[\s"]*\d[\d.eE+]*"?[,;\t]', line), lines[start:]))
    first_row = _cells("".join(lines[start + len(above) :][:1]))
    names = next((_cells(line) for line in above if tidy(line).casefold().startswith("sample index")), [])
    if not names:
        numbers = len(list(takewhile(lambda cell: kind_of(cell) is Kind.NUMBER and len(cell) < 13, first_row[1:])))
        stated = re.search(r"(?i)number of channels\D{1,5}(\d{1,3})", "".join(above))
        channels = min(int(stated[1]), numbers) if stated else numbers - 3 if numbers > 3 else numbers
        names = ["Sample Counter", *(f"EXG Channel {number}" for number in range(channels))]
        names += [f"Accel Channel {number}" for number in range(numbers - channels)]
        names += ["Timestamp"] * (len(first_row) - len(names))
    units = [
        "uV" if name.startswith(("EXG", "EEG")) else "g" if name.startswith("Accel") else NO_UNIT for name in names
    ]
    return Dialect(Metadata(names=tuple(names), units=tuple(units)), counts_samples=True, times_are_nominal=True)


def _is_row_of_counts(row: str, below: str) -> bool:
    """BIOPAC gives the number of samples in each channel, and leaves the cell of the time empty."""

    def are_counts(line: str) -> bool:
        return all(re.fullmatch(r"([2-9]|[1-9][\d.,]*\d\d|[1-9]\d)(\.0+)?( samples)?", cell) for cell in _cells(line))

    def has_fractions(line: str) -> bool:
        return bool(re.search(r"\.\d*[1-9]", line))

    if _cells(row)[:1] == [""]:
        return _cells(below)[:1] != [""]
    return are_counts(row) and not has_fractions(row) and has_fractions(below)


def _biopac(lines: Sequence[str]) -> Dialect | None:
    """AcqKnowledge: the interval, the number of channels, a name and a unit for each, a header, and a row of counts."""
    texts = [" ".join(_cells(line, ";\t")).strip(", ") for line in lines[:_TITLE_LINES]]
    at = next((at for at, text in enumerate(texts) if re.fullmatch(r"\d{1,3} channels?", text)), 0)
    interval = re.fullmatch(r"(\d{1,9}(?:[.,]\d{1,18})?) ?(\w+)/sample", texts[at - 1]) if at else None
    if not interval or interval[2] not in SECONDS or not (step := float(interval[1].replace(",", "."))):
        return None
    block_end = at + 1 + 2 * int(texts[at].split()[0])
    block = [" ".join(_cells(line, ";\t")).strip(", ") for line in lines[at + 1 : block_end]]
    first = next((row for row in range(block_end, len(lines) - 1) if re.match(r"[\s,;\"]*-?\d", lines[row])), None)
    if first is None:
        return None
    has_counts = _is_row_of_counts(lines[first], lines[first + 1])

    channels = list(zip(block[::2], block[1::2], strict=True))
    header = next((_cells(line) for line in lines[block_end:first] if re.search(r"(?i)\bCH\d", line)), [])
    numbered = sorted((cell for cell in header if re.fullmatch(r"(?i)CH\d{1,3}", cell)), key=lambda cell: int(cell[2:]))
    if not numbered:
        numbered = [str(number) for number in range(len(channels))]
        header = ["time"] * (len(_cells(lines[first + 1])) - len(channels)) + numbered
    described = dict(zip(numbered, channels, strict=True)) if len(numbered) == len(channels) else {}
    columns = [(cell, *described.get(cell, (cell, ""))) for cell in header]
    metadata = Metadata(
        rates=(float(f"{1 / (step * SECONDS[interval[2]]):.6g}"),),
        names=tuple(label.partition(" - ")[0] for _, label, _ in columns),
        units=tuple(plain_unit(unit) for _, _, unit in columns),
        aliases=tuple((label, cell) for cell, label, _ in columns),
    )
    return Dialect(metadata, range(first + has_counts), times_are_nominal=True)


def _apple_watch(lines: Sequence[str]) -> Dialect | None:
    """Apple Watch: every label is translated, but the last three facts are the rate, the lead and the unit."""
    header = list(takewhile(lambda line: not re.match(r"""["'\s]*[-−+]?\d""", line), lines[:40]))
    rows = [cells for line in header if (cells := _cells(line))]
    if len(rows) < 5 or min(map(len, rows[-3:])) < 2:
        return None
    rate = re.match(r"(\d{3}(?:[.,]\d{1,9})?) ?[^\W\d]", ",".join(rows[-3][1:]))
    unit = known_unit(rows[-1][1])
    if not rate or not (re.search(r"Watch\d", "".join(header)) or (unit == "uV" and 500 < rate_number(rate[1]) < 525)):
        return None
    metadata = Metadata((rate_number(rate[1]),), unit or "uV", (rows[-2][1],), aliases=(("ECG",),))
    return Dialect(metadata, range(len(header)), one_column=True)


DIALECTS: tuple[Callable[[Sequence[str]], Dialect | None], ...] = (_opensignals, _openbci, _biopac, _apple_watch)


def find_dialect(lines: Sequence[str]) -> Dialect | None:
    return next(filter(None, (recognise(lines) for recognise in DIALECTS)), None) if lines else None
