"""What one cell holds: a number, a time of day, nothing, or text."""

import math
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto

SECONDS_PER_DAY = 86_400

_NOTHING = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none", "-", "--", "–", "—", "?", "\\n"}
_NOTHING |= {"!", "lead off", "leads off", "lead off!", "leads off!"}  # As sketches for the AD8232 print.
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*(?P<fraction>[.,]\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:[\w ,./-]{5,28}[ T_])?(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d)?(?: [\d./-]{8,10})?",
    re.ASCII | re.IGNORECASE,
)
_MISSPELT = re.compile(
    r"\([\d.,]+\)|[\d.,]+-|[-+]?[\d.,]+ ?[mμu]?[Vs]|[-+]?inf(inity)?|#[A-Z/0]+[!?]|#{4,12}", re.IGNORECASE
)
_TYPOGRAPHY = str.maketrans("−", "-", "\ufeff\u200b\x1a")


class Kind(Enum):
    NUMBER = auto()
    CLOCK = auto()
    NOTHING = auto()
    TEXT = auto()


def tidy(cell: str) -> str:
    """Strip the spaces, quotes and typography that say nothing."""
    return unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip().strip("'\"").strip()


def kind_of(cell: str) -> Kind:
    cell = tidy(cell)
    if cell.casefold() in _NOTHING:
        return Kind.NOTHING
    if len(cell) > 64:
        return Kind.TEXT
    if _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return Kind.NUMBER
    return Kind.CLOCK if _CLOCK.fullmatch(cell.strip("[]")) else Kind.TEXT


def is_misspelt(cell: str) -> bool:
    """Whether text was meant as a number, as (0.5), 0.5 mV and #DIV/0! are, and so must not be passed over."""
    return bool(_MISSPELT.fullmatch(tidy(cell)))


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that a column's numbers show to be the decimal one, if any does."""
    for cell in map(tidy, cells):
        grouped = _GROUPED.fullmatch(cell)
        if grouped and grouped["fraction"]:
            return grouped["fraction"][0]
        if not grouped and kind_of(cell) is Kind.NUMBER and (mark := re.search("[.,]", cell)):
            return mark[0]
    return None


def doubtful_number(cells: Sequence[str]) -> str | None:
    """A cell such as 1,024 that is as likely a thousand as a fraction, going by the numbers around it."""
    numbers = [cell for cell in map(tidy, cells) if kind_of(cell) is Kind.NUMBER]
    if decimal_mark(numbers) or not any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in numbers):
        return None
    return next((cell for cell in numbers if re.fullmatch(r"[-+]?\d[.,]\d{3}", cell)), None)


def number(cell: str, decimal: str) -> float:
    """A cell's value, or NaN for nothing. Raises ValueError for anything else."""
    cell = tidy(cell)
    if cell.casefold() in _NOTHING:
        return math.nan
    if (grouped := _GROUPED.fullmatch(cell)) and grouped["group"] != decimal:
        cell = cell.replace(grouped["group"], "")
    if len(cell) > 64 or not _PLAIN.fullmatch(cell) or ",."[decimal == ","] in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def clock_seconds(cell: str) -> float:
    """A time in seconds. Any date beside it is ignored, so the order of its day and month does not matter."""
    if not (clock := _CLOCK.fullmatch(tidy(cell).strip("[]"))):
        if kind_of(cell) is Kind.NOTHING:
            return math.nan
        raise ValueError(cell)
    hours = int(clock["hours"] or 0)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
    return hours * 3600 + int(clock["minutes"]) * 60 + float(clock["seconds"].replace(",", "."))
