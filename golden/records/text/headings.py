"""What a column's heading says: its name, its unit, and whether it holds time, a count or a signal."""

import math
import re
from dataclasses import dataclass, field

from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.record import Lead
from ecgrtl.golden.records.text.cells import Kind, kind_of, tidy
from ecgrtl.golden.records.units import CODES, known_unit, plain_unit

_TIME_SPELLINGS = {
    1.0: "s sec secs second seconds sek sekunden secondes segundos",
    1e-3: "ms msec msecs millis millisecond milliseconds",
    1e-6: "us μs usec micros microsecond microseconds",
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    60.0: "min mins minute minutes",
}
SECONDS = {spelling: size for size, spellings in _TIME_SPELLINGS.items() for spelling in spellings.split()}

_TIME_NAME = re.compile(r"\b(time|times|timestamps?|datetime|elapsed|zeit|zeitstempel|temps|tiempo|tempo|tijd)\b|^t$")
_ARRIVAL_NAME = re.compile(r"\b(arrival|arrived|received?|reception|recv|rx|host|phone|pc)\b")
_COUNT_NAME = re.compile(
    r"(sample|samples|samp|smp|frame|packet|row|seq|sequence|n)? ?(|no|nr|num|number|index|idx|id|count|counter|n|seq)"
    r"|unnamed 0|sample intervals?"
)
_SCALE = re.compile(r"\s*\[((?:\w+=[-+.\w]+ ?)+)]$")
_BUS = re.compile(r"(.*?) ?\[(\d{1,3}):(\d{1,3})]")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^(\[{]*)[)\]}]")
_SUFFIXED = re.compile(r"(.*?\S)(?:\s+in\s+|\s*[_/,]\s*|\s+)([^\W\d_]+)")


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str | None = None
    scale: dict[str, float] = field(default_factory=dict)  #: From brackets, as in `[gain=200 baseline=1024]`.
    bits: int | None = None  #: From the range of a bus, as in `ecg_data[11:0]`.

    @property
    def _words(self) -> str:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))

    @property
    def seconds(self) -> float | None:
        """The length of its unit, if that is one of time."""
        return SECONDS.get((self.unit or self.name).casefold())

    @property
    def names_time(self) -> bool:
        return "gain" not in self.scale and bool(_TIME_NAME.search(self._words) or self.name.casefold() in SECONDS)

    @property
    def names_arrival(self) -> bool:
        """Whether its times are stamped by the machine that received the samples."""
        return bool(_ARRIVAL_NAME.search(self._words))

    @property
    def names_count(self) -> bool:
        return "gain" not in self.scale and bool(self.name and _COUNT_NAME.fullmatch(self._words))

    def lead(self) -> Lead | None:
        """The whole lead, if the brackets give a usable one."""
        gain, baseline, bits, zero = (self.scale.get(key, math.nan) for key in ("gain", "baseline", "bits", "zero"))
        if not (1e-30 < abs(gain) < 1e30 and 1 <= bits <= 32 and abs(baseline) <= MAX_CODE and abs(zero) <= MAX_CODE):
            return None
        return Lead(self.name, gain, int(baseline), self.unit or "", int(bits), int(zero))


def is_unit(text: str) -> bool:
    return bool(known_unit(text)) or text.casefold() in SECONDS


def bare_unit(cell: str) -> str:
    """A cell of a row of units, without its brackets."""
    unit = tidy(cell).strip("()[]{} ")
    return "" if kind_of(unit) is Kind.NOTHING else unit


def _scale(text: str) -> dict[str, float]:
    try:
        return {key.casefold(): float(value) for key, _, value in (pair.partition("=") for pair in text.split())}
    except ValueError:
        return {}


def parse_heading(cell: str, unit_cell: str = "") -> Heading:
    """Parse a heading such as `MLII (mV)`, `ecg_uV` or `Time [ms]`, and the cell under it in a row of units."""
    text = cell.strip()[:400]
    if (brackets := _SCALE.search(text)) and (scale := _scale(brackets[1])):
        # As ecgrtl writes it: an apostrophe may keep a spreadsheet from running the name, and nothing is quoted.
        name, opened, unit = text[: brackets.start()].removeprefix("'").rpartition("(")
        return (
            Heading(name.strip(), plain_unit(unit.removesuffix(")")), scale) if opened else Heading(unit, None, scale)
        )
    name, unit = tidy(text), bare_unit(unit_cell)
    if bus := _BUS.fullmatch(name):
        return Heading(bus[1], CODES, bits=min(abs(int(bus[2]) - int(bus[3])) + 1, 32))
    if interval := re.fullmatch(r"(0\.\d{0,5}[1-9]\d*) sec", unit):  # PhysioNet's own export counts in these.
        return Heading(name, None, {"fs": float(f"{1 / float(interval[1]):.5g}")})
    if not unit:
        if (parts := _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)) and is_unit(parts[2].strip()):
            # "Lead V" is a chest lead, and "ECG raw" says nothing certain of its unit.
            if parts.re is _BRACKETED or not re.search(r"^(lead|ecg|ekg) v$|raw$", name, re.IGNORECASE):
                name, unit = parts[1], parts[2].strip()
        elif known_unit(name) not in (None, CODES) and name != "V":
            unit = name
    return Heading(name, plain_unit(unit) or None)
