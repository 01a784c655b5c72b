"""What the rows above a table say about its rate, its unit and its lead."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.text.headings import SECONDS
from ecgrtl.golden.records.units import known_unit

_BETWEEN = r"""[\s:=,;|"']*"""
_NUMBER = r"(?P<value>\d{1,9}(?:[.,]\d{1,18})?(?:e[-+]?\d{1,2})?)"
_AMOUNT = rf"\s*(?:[(\[_](?P<before>[^\W\d_]+)[)\]]?)?{_BETWEEN}{_NUMBER}{_BETWEEN}(?P<after>[^\W\d_]*)"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples per second|sampled at|\b(?:fs|sfreq|srate)(?![a-z])"
    r"|^\W*rate(?=.*hz)|abtast(?:rate|frequenz)|messrate|[ée]chantillonnage|muestreo|campionamento)" + _AMOUNT,
    re.IGNORECASE,
)
#: Apple Watch translates every label, but in most languages spells this unit out, for the rate alone.
_SPELT_RATE = re.compile(rf"{_NUMBER}\s*(?P<before>)(?P<after>hertz|sps|samples/s)", re.IGNORECASE)
_INTERVAL = re.compile(r"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^\W*interval)" + _AMOUNT, re.IGNORECASE)
_UNIT = re.compile(rf"\b(?:units?|einheit|unité|unidad|unità|eenheid|values in)\b{_BETWEEN}([^\W\d_]+)", re.IGNORECASE)
_LEAD = re.compile(r"""(?:lead|ableitung|dérivation|derivación)\s*[:=,;\t][\s"]*([^,;\t"]+)[\s",;]*""", re.IGNORECASE)


@dataclass(frozen=True)
class Metadata:
    fs: float | None = None
    unit: str | None = None
    lead: str | None = None


def _rate(path: Path, line: str) -> float | None:
    size: float | None
    if found := _RATE.search(line) or _SPELT_RATE.search(line):
        size = 1e3 if (found["before"] or found["after"]).casefold() == "khz" else 1.0
    elif found := _INTERVAL.search(line):
        size = SECONDS.get((found["before"] or found["after"]).casefold())
    if not found or size is None:
        return None
    if found.re is not _INTERVAL and size == 1 and re.fullmatch(r"\d[.,]\d{3}", found["value"]):
        return float(re.sub("[.,]", "", found["value"]))  # Nobody samples an ECG at 1.000 Hz.
    amount = float(found["value"].replace(",", ".")) * size
    if not amount:
        raise InputError(f"{path}: {line.strip()[:60]!r} is no sampling rate; correct it, or remove it and give --fs")
    return float(f"{1 / amount:.12g}") if found.re is _INTERVAL else amount


def read_metadata(path: Path, lines: Sequence[str]) -> Metadata:
    lines = [line.strip()[:400] for line in lines]
    rates = (_rate(path, line) for line in lines)
    units = (known_unit(found[1]) for line in lines if (found := _UNIT.search(line)))
    leads = (found[1].strip() for line in lines if (found := _LEAD.fullmatch(line)))
    return Metadata(next(filter(None, rates), None), next(filter(None, units), None), next(leads, None))


def is_metadata(line: str) -> bool:
    """Whether a line gives one of those facts, so that it is not taken for a header or for samples."""
    line = line.strip()[:400]
    unit = _UNIT.search(line)
    facts = (pattern.search(line) for pattern in (_RATE, _SPELT_RATE, _INTERVAL))
    return any(facts) or bool(unit and known_unit(unit[1]))
