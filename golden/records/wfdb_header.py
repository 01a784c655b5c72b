"""WFDB headers, parsed strictly.

The wfdb package reads the samples, but its header parser stops in silence at whatever it does not know:
it takes a gain of `200,5` as 200 and drops the fields after it, and it reads `µV` as `V`.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.record import Lead
from ecgrtl.golden.records.text.lines import read_small_text
from ecgrtl.golden.records.units import plain_unit
from ecgrtl.golden.records.wfdb_formats import SAMPLE_BITS

DEFAULT_GAIN = 200.0
GAP = "~"

_RECORD = re.compile(
    r"[^\s/]+(?:/(?P<segments>\d{1,9}))?\s+(?P<signals>\d{1,9})"
    r"(?:\s+(?P<fs>\d+\.?\d*|\.\d+)(?:/\S+)?(?:\s+(?P<length>\d{1,30})(?:\s.*)?)?)?"
)
_SEGMENT = re.compile(r"(?P<name>~|[-\w]+)\s+(?P<length>\d{1,30})", re.ASCII)
_SIGNAL = re.compile(
    r"(?P<file>~|[-\w]+(?:\.\w+)?)\s+(?P<storage>\d{1,3})"
    r"(?:x(?P<per_frame>\d{1,6}))?(?::\d{1,9})?(?:\+(?P<offset>\d{1,18}))?"
    r"(?:\s+(?P<gain>-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?:\((?P<baseline>-?\d{1,10})\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+(?P<bits>\d{1,2})(?:\s+(?P<zero>-?\d{1,10})(?:\s+-?\d+){0,3}(?:\s+(?P<name>.*))?)?)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Signal:
    lead: Lead
    file: str
    storage: int
    per_frame: int
    byte_offset: int
    calibrated: bool


@dataclass(frozen=True)
class Header:
    """A header has either signals or, for a multi-segment record, the names and lengths of its segments."""

    path: Path
    frame_rate: float | None
    frames: int | None
    signals: tuple[Signal, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()


def _match(path: Path, pattern: re.Pattern[str], line: tuple[int, str], example: str) -> re.Match[str]:
    number, text = line
    if len(text) > 4096 or not (match := pattern.fullmatch(text)):
        raise InputError(f"{path}, line {number}: {text[:80]!r} is not a WFDB header line such as {example!r}")
    return match


def _signal(path: Path, line: tuple[int, str], index: int) -> Signal:
    fields = _match(path, _SIGNAL, line, "100.dat 212 200 11 1024 995 -22131 0 MLII")
    storage, gain, zero = int(fields["storage"]), float(fields["gain"] or 0), int(fields["zero"] or 0)
    if storage not in SAMPLE_BITS and storage != 0:
        raise InputError(f"{path}, line {line[0]}: WFDB has no storage format {storage}")
    lead = Lead(
        name=fields["name"] or str(index),
        gain=gain or DEFAULT_GAIN,
        baseline=int(fields["baseline"] or zero),
        unit=plain_unit(fields["unit"] or "mV"),
        adc_bits=int(fields["bits"] or 0) or min(SAMPLE_BITS.get(storage, 12), 12 if storage in (16, 61, 160) else 32),
        adc_zero=zero,
    )
    if not math.isfinite(gain) or lead.adc_bits > 32 or max(abs(lead.baseline), abs(zero)) > MAX_CODE:
        raise InputError(f"{path}, line {line[0]}: the gain, baseline, resolution or zero is beyond any ADC's")
    per_frame = int(fields["per_frame"] or 1) or 1
    return Signal(lead, fields["file"], storage, per_frame, int(fields["offset"] or 0), calibrated=gain != 0)


def read_header(path: Path) -> Header:
    text = read_small_text(path, ascii_compatible=True)
    stripped = enumerate((line.strip() for line in text.split("\n")), 1)
    lines = [(number, line) for number, line in stripped if line and not line.startswith("#")]
    if not lines:
        raise InputError(f"{path} is empty, so it is not a WFDB header")
    fields, rest = _match(path, _RECORD, lines[0], "100 2 360 650000"), lines[1:]
    fs, frames = float(fields["fs"] or 0) or None, int(fields["length"] or 0) or None
    kind = "segments" if fields["segments"] else "signals"
    if len(rest) != int(fields[kind]):
        raise InputError(f"{path} declares {fields[kind]} {kind} but describes {len(rest)}; is it cut short?")
    if kind == "signals":
        return Header(path, fs, frames, signals=tuple(_signal(path, line, index) for index, line in enumerate(rest)))
    segments = [_match(path, _SEGMENT, line, "100_01 21600") for line in rest]
    return Header(path, fs, frames, segments=tuple((each["name"], int(each["length"])) for each in segments))
