"""What the lines above a table say about its rate, and about the names, units and resolution of its columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgrtl.golden.records.roles import Role, role_of
from ecgrtl.golden.records.text.headings import SECONDS
from ecgrtl.golden.records.text.structured import Fact
from ecgrtl.golden.records.units import known_unit, plain_unit
from ecgrtl.golden.support.errors import InputError

_BETWEEN = r"""[\s:=,;|"']{0,40}"""
_NUMBER = r"(?<![\d.])(?P<value>\d{1,9}(?:[.,]\d{1,18})?(?:e[-+]?\d{1,2})?)"
_AMOUNT = (
    rf"\s?(?:(?:in |[(\[_])?(?P<before>k?hz|[mμµu]?s|m?sec)[)\]]?)?{_BETWEEN}{_NUMBER}{_BETWEEN}(?P<after>[^\W\d_]*)"
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples per second|sampled at|(?<![a-z])(?:fs|sfreq|srate)"
    r"|^\W*(?:rate|frequency)(?=.{0,40}hz)|abtast(?:rate|frequenz)|messrate|[ée]chantillonnage|muestreo|campionamento)"
    r"(?:\s?[(\[](?:sps|(?:samples|sa?|1)/s(?:ec)?|hertz)[)\]])?" + _AMOUNT,
    re.IGNORECASE,
)
#: These units are used for no other frequency, such as a filter's, so they need no label.
_SPELT_RATE = re.compile(rf"{_NUMBER}\s?(?P<before>)(?P<after>hertz|sps|samples/s)", re.IGNORECASE)
_INTERVAL = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^\W*interval)(?:\s?[(\[](?P<spelt>\w+seconds?|seconds?)[)\]])?"
    + _AMOUNT,
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(rf"{_NUMBER}\s?(?P<before>)(?P<after>[^\W\d_]{{1,12}})\s?(?:/|per )\s?sample", re.IGNORECASE)
_UNIT = re.compile(rf"\b(?:units?|einheit|unité|unidad|unità|eenheid|values in)\b{_BETWEEN}([^\W\d_]+)", re.IGNORECASE)

_KEYED = re.compile(r"""[\W_]{0,9}(?P<key>[^\W\d_][\w ()/-]{0,40}?)["']?\s?(?P<mark>:=|[:=,;\t])(?P<value>.*)""")
_NAMES_KEY = re.compile(
    r"(channel|column|lead|signal|sig)? ?(labels?|names|titles?)|(channel|column|lead|signal|sig) ?name"
    r"|columns?|channels?|leads?|signals?|ableitung|dérivation|derivación"
)
_UNITS_KEY = re.compile(r"(channel |column |signal )?units?( ?names?)?")
_BITS_KEY = re.compile(r"(adc ?)?(resolution|bits)( bits)?|bit ?depth|bits per sample")
_SENSORS_KEY = re.compile(r"sensors?( ?types?)?")
#: Words that make a rate something other than that of the table.
_NOT_THE_RATE = re.compile(
    r"orig|before|filter|notch|cut.?off|mains|max|video|audio|comment|note|remark", re.IGNORECASE
)
_KILOHERTZ = ("khz", "k", "ks", "ksps", "ksa", "ksamples", "kilohertz")
_LOWEST_LIKELY_HZ = 25
_AUDIO_KHZ = (44.1, 48.0)


@dataclass(frozen=True)
class Metadata:
    """The facts above a table. A tuple is used only if it has an entry for every column, or for every signal."""

    rates: tuple[float, ...] = ()  #: All that may be the table's.
    unit: str | None = None  #: For columns that have none of their own.
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    aliases: tuple[tuple[str, ...], ...] = ()
    adc_bits: tuple[int, ...] = ()


def _one_spaced(line: str) -> str:
    return re.sub(r"[^\S\t]+", " ", line).strip()


def rate_number(digits: str) -> float:
    """Read a rate. Nobody samples an ECG at 1 or 10 Hz, so the marks in 1.000 and 10,000 part thousands."""
    amount = float(digits.replace(",", "."))
    in_thousands = re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits) and (amount < _LOWEST_LIKELY_HZ or amount in _AUDIO_KHZ)
    return round(amount * 1e3, 3) if in_thousands else amount


def _rate(path: Path, found: re.Match[str]) -> float | None:
    unit = (found.groupdict().get("spelt") or found["before"] or found["after"]).casefold()
    amount = float(found["value"].replace(",", "."))
    is_interval = found.re in (_INTERVAL, _PER_SAMPLE) or (unit in SECONDS and unit != "s")
    if is_interval and unit not in SECONDS:
        return None
    if not amount:
        raise InputError(f"{path}: {found[0][:60]!r} is no sampling rate; correct it, or remove it and give --fs")
    if is_interval:
        return float(f"{1 / (amount * SECONDS[unit]):.12g}")
    return amount * 1e3 if unit in _KILOHERTZ else rate_number(found["value"])


def _rates(path: Path, lines: Sequence[str]) -> tuple[float, ...]:
    """A labelled rate outranks an interval, which is often rounded, and the ECG's outranks another sensor's."""
    ranked = []
    for line in lines:
        for form, pattern in enumerate((_RATE, _SPELT_RATE, _INTERVAL, _PER_SAMPLE)):
            start = 0
            for found in pattern.finditer(line):
                subject = re.sub("(?i)rate", "", line[start : found.start()][-100:])
                start, role = found.end(), role_of([subject])
                if rate := _rate(path, found):
                    foreign = role >= Role.OTHER_SENSOR or bool(_NOT_THE_RATE.search(subject))
                    ranked.append(((foreign, role is not Role.ECG, form), rate))
    best = min((rank for rank, _ in ranked), default=None)
    return tuple(rate for rank, rate in ranked if rank == best)


def _key_words(key: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", key.casefold()))


def _keyed_facts(line: str) -> list[Fact]:
    """Parse a line such as `Labels:= ECG<tab>EDA` or `Lead,II`."""
    if not (keyed := _KEYED.fullmatch(line)):
        return []
    cells = [cell.strip(" \"'[]") for cell in re.split(r"[,;\t]", keyed["value"])]
    cells = [cell for cell in cells if cell]
    if keyed["mark"] in ",;\t" and len(cells) != 1:  # That is the header of a table.
        return []
    return [((keyed["key"],), cell) for cell in cells]


def _values(facts: Iterable[Fact], key: re.Pattern[str]) -> list[str]:
    """The values of the first key that matches, alone or with its parent as in `channels.name`."""
    grouped: dict[tuple[str, ...], list[str]] = {}
    for keys, value in facts:
        with_parent = " ".join(_key_words(each).removesuffix("s") for each in keys[-2:])
        if key.fullmatch(_key_words(keys[-1])) or (len(keys) > 1 and key.fullmatch(with_parent)):
            grouped.setdefault(keys, []).append(value.strip())
    if key is _NAMES_KEY:  # "Channels: 3" is a count.
        return max((each for each in grouped.values() if re.search(r"[^\W\d]", "".join(each))), key=len, default=[])
    return next(iter(grouped.values()), [])


def read_metadata(path: Path, lines: Sequence[str], structured: Sequence[Fact] = ()) -> Metadata:
    """Read the metadata from lines of text, and from the facts of a block of JSON or YAML."""
    lines = [_one_spaced(line) for line in lines]
    facts = [*structured, *(fact for line in lines for fact in _keyed_facts(line))]
    for keys, value in structured:
        is_rate = keys[-1].casefold() in ("rate", "frequency", "hz") and role_of(keys[:-1]) is not Role.AUXILIARY
        if is_rate and re.search("(?i)sampl|e[ck]g|acqui", " ".join(keys[:-1])):
            keys = (*keys[:-1], "fs")
        lines.append(_one_spaced(f"{' '.join(keys)}: {value}"))
    units = [plain_unit(unit) for unit in _values(facts, _UNITS_KEY)]
    common_units = (known_unit(found[1]) for line in lines if (found := _UNIT.search(line)))
    bits = [re.fullmatch(r"(\d\d?)(?:[ -]?bits?)?", value, re.IGNORECASE) for value in _values(facts, _BITS_KEY)]
    return Metadata(
        rates=_rates(path, lines),
        unit=next(filter(None, common_units), None) if len(set(units)) < 2 else None,
        names=tuple(_values(facts, _NAMES_KEY)),
        units=tuple(units) if len(units) > 1 else (),
        aliases=tuple((sensor,) for sensor in _values(facts, _SENSORS_KEY)),
        # A smaller resolution is a step in microvolts.
        adc_bits=tuple(int(each[1]) for each in bits if each and 6 <= int(each[1]) <= 32),
    )


def is_metadata(line: str) -> bool:
    """Whether a line gives a fact, so that it is not taken for a header or for samples."""
    line = _one_spaced(line)
    unit, keyed = _UNIT.search(line), _KEYED.fullmatch(line)
    if any(pattern.search(line) for pattern in (_RATE, _SPELT_RATE, _INTERVAL, _PER_SAMPLE)):
        return True
    if keyed and re.match(r"(?i)time: ?\w+[,;\t]+ ?[^\W\d]", line):  # A header whose units follow colons.
        return False
    if keyed and keyed["mark"] in (":=", ":", "=") and not re.search(r"\d$|[(\[][^)]*$", keyed["key"]):
        return keyed["mark"] != ":" or keyed["value"][:1] in ("", " ", "\t", ",", ";")
    return bool(unit and known_unit(unit[1]))
