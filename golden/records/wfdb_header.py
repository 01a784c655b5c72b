"""WFDB headers, parsed strictly.

The wfdb package decodes the samples, but its header parser stops in silence at whatever it does not know:
it takes a gain of `200,5` as 200 and drops the fields after it, and it reads `µV` as `V`.
"""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.record import Lead
from ecgrtl.golden.records.text.lines import read_small_text
from ecgrtl.golden.records.units import plain_unit
from ecgrtl.golden.records.wfdb_formats import NULL, SAMPLE_BITS
from ecgrtl.golden.support.errors import InputError

DEFAULT_GAIN = 200.0
DEFAULT_RATE_HZ = 250.0
GAP = "~"

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
#: Whatever follows the length is the time and date of the start, in any spelling, and is not used.
_RECORD = re.compile(
    r"\S+?(?:/(?P<segments>\d{1,9}))?\s+(?P<signals>\d{1,9})"
    rf"(?:\s+\+?(?P<fs>{_REAL})(?:/\S+)?(?:\s+(?P<length>\d{{1,30}})(?:\.0*)?(?:\s.*)?)?)?",
    re.ASCII,
)
_SEGMENT = re.compile(r"(?P<name>\S+)\s+(?P<length>\d{1,30})", re.ASCII)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<storage>\d{1,3})"
    r"(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,6}))?(?:\+(?P<offset>\d{1,18}))?"
    rf"(?:\s+(?P<gain>[-+]?{_REAL})(?:\((?P<baseline>[-+]?\d{{1,10}})(?:\.0*)?\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+(?P<bits>\d{1,2})(?:\s+(?P<zero>[-+]?\d{1,10})"
    r"(?:\s+(?P<first>[-+]?\d{1,18})(?:\s+(?P<checksum>[-+]?\d{1,18})(?:\s+-?\d+)?)?)?"
    r"(?:\s+(?P<name>.*))?)?)?)?",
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
    states_bits: bool
    skew: int
    first_code: int
    checksum: int


@dataclass(frozen=True)
class Header:
    """A header has either signals or, for a multi-segment record, the names and lengths of its segments."""

    path: Path
    frame_rate: float | None
    frames: int | None
    signals: tuple[Signal, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()
    surplus: tuple[str, ...] = ()  #: Lines beyond those that it declares, other than comments.


def _match(path: Path, pattern: re.Pattern[str], line: tuple[int, str], example: str) -> re.Match[str]:
    number, text = line
    if len(text) > 4096 or not (match := pattern.fullmatch(text)):
        raise InputError(f"{path}, line {number}: {text[:80]!r} is not a WFDB header line such as {example!r}")
    return match


def _local_name(path: Path, line_number: int, name: str, suffix: str = "") -> str:
    """Where a file that the header names lies, from the header's folder.

    Published headers keep the folders of the machine that made them. If there is none such, the file is beside it.
    """
    named = PurePosixPath(name.replace("\\", "/"))
    if ".." in named.parts or not named.name:
        raise InputError(f"{path}, line {line_number}: {name!r} is outside the record's folder; put the file beside it")
    is_below = not named.is_absolute() and ":" not in name and os.path.isfile(f"{path.parent / named}{suffix}")  # noqa: PTH113
    return str(named) if is_below else named.name


def _signal(path: Path, line: tuple[int, str], index: int) -> Signal:
    fields = _match(path, _SIGNAL, line, "100.dat 212 200 11 1024 995 -22131 0 MLII")
    storage, gain, zero = int(fields["storage"]), float(fields["gain"] or 0), int(fields["zero"] or 0)
    if storage not in SAMPLE_BITS and storage != NULL:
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
    return Signal(
        lead,
        file=_local_name(path, line[0], fields["file"]),
        storage=storage,
        per_frame=int(fields["per_frame"] or 1) or 1,
        byte_offset=int(fields["offset"] or 0),
        calibrated=gain != 0,
        states_bits=int(fields["bits"] or 0) != 0,
        skew=int(fields["skew"] or 0),
        first_code=int(fields["first"] or zero),
        checksum=int(fields["checksum"] or 0),
    )


def _segment(path: Path, line: tuple[int, str]) -> tuple[str, int]:
    fields = _match(path, _SEGMENT, line, "100_01 21600")
    return _local_name(path, line[0], fields["name"].removesuffix(".hea"), ".hea"), int(fields["length"])


def _describes_signal(line: str) -> bool:
    name, *rest = line.split()
    return len(rest) > 1 or name.endswith((".dat", ".mat"))


def read_header(path: Path) -> Header:
    text = read_small_text(path, ascii_compatible=True)
    stripped = enumerate((line.strip() for line in text.split("\n")), 1)
    lines = [(number, line) for number, line in stripped if line and not line.startswith("#")]
    if not lines:
        raise InputError(f"{path} is empty, so it is not a WFDB header")
    fields, rest = _match(path, _RECORD, lines[0], "100 2 360 650000"), lines[1:]
    fs, frames = float(fields["fs"] or 0) or None, int(fields["length"] or 0) or None
    # The name mitdb/100 reads as a count of segments too, but is followed by signals.
    kind = "segments" if fields["segments"] and not (rest and _describes_signal(rest[0][1])) else "signals"
    count = int(fields[kind])
    if len(rest) < count:
        raise InputError(f"{path} declares {count} {kind} but describes {len(rest)}; is it cut short?")
    described, surplus = rest[:count], tuple(line for _, line in rest[count:])
    if kind == "segments":
        return Header(path, fs, frames, segments=tuple(_segment(path, line) for line in described), surplus=surplus)
    signals = tuple(_signal(path, line, index) for index, line in enumerate(described))
    return Header(path, fs, frames, signals=signals, surplus=surplus)
