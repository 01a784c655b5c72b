"""HL7 annotated ECGs, the XML of drug trials. No entity is expanded, and nothing outside the file is opened."""

import dataclasses
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from ecgrtl.golden.records.calibration import gain_and_baseline
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, MAX_DOCUMENT_BYTES, check_size
from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.records.text.headings import SECONDS
from ecgrtl.golden.records.units import MILLIVOLTS, plain_unit
from ecgrtl.golden.records.values import bits_needed
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

#: Median beats lie under `derivedSeries`, and so are not found.
_SEQUENCE_SETS = ".//{*}series/{*}component/{*}sequenceSet"
_SEQUENCES = "{*}component/{*}sequence"
_DIGITS = "{*}value/{*}digits"


def _quantity(sequence: Element, name: str, default: str = "") -> tuple[float, str]:
    """The value and unit of a sequence's `origin`, `scale` or `increment`."""
    element = sequence.find(f"{{*}}value/{{*}}{name}")
    attributes = {} if element is None else element.attrib
    if not (value := attributes.get("value", default)):
        raise ValueError(f"a sequence has no {name}")
    return float(value.replace(",", ".")), plain_unit(attributes.get("unit", ""))


def _name(sequence: Element) -> str:
    code = sequence.find("{*}code")
    name = "" if code is None else code.get("code", "").removeprefix("MDC_ECG_LEAD_")
    return re.sub("^AV", "aV", name) or "ECG"


def _rate(sequence_set: Element) -> float | None:
    for sequence in sequence_set.iterfind(_SEQUENCES):
        if sequence.find("{*}value/{*}increment") is not None:
            increment, unit = _quantity(sequence, "increment")
            if not increment > 0 or (unit or "s") not in SECONDS:
                raise ValueError(f"{increment:g} {unit} is no sampling interval")
            rate = 1 / (increment * SECONDS[unit or "s"])
            return round(rate) if abs(rate - round(rate)) < 1e-4 * rate else rate  # 360 Hz is written 0.002778 s.
    return None


def _codes(sequence: Element) -> Ints:
    codes = np.array((sequence.findtext(_DIGITS) or "").split(), np.int64)
    if not len(codes) or codes.min() < -MAX_CODE or codes.max() > MAX_CODE:
        raise ValueError(f"the digits of {_name(sequence)} are absent, or beyond 32 bits")
    return codes


def _lead(path: Path, sequence: Element, codes: Ints, hints: Hints) -> Lead:
    name = _name(sequence)
    (step, unit), (origin, origin_unit) = _quantity(sequence, "scale"), _quantity(sequence, "origin", default="0")
    if origin_unit in MILLIVOLTS and unit in MILLIVOLTS:
        origin *= MILLIVOLTS[origin_unit] / MILLIVOLTS[unit]
    gain, baseline = gain_and_baseline(path, name, step, origin)
    return Lead(name, gain, baseline, hints.unit_for(path, unit) or "uV", bits_needed(int(np.abs(codes).max())))


def _open(path: Path, root: Element, hints: Hints) -> Record:
    # A cart may store each 2.5 s panel of its printout as a set of its own, beside the longer rhythm strip.
    found = [
        (sequence_set, sequence, _codes(sequence))
        for sequence_set in root.iterfind(_SEQUENCE_SETS)
        for sequence in sequence_set.iterfind(_SEQUENCES)
        if sequence.find(_DIGITS) is not None and not _name(sequence).startswith("TIME")
    ]
    if not found:
        raise InputError(f"{path} is an HL7 aECG with no rhythm waveform in it; export it with its samples")
    if hints.lead is not None and not str(hints.lead).strip().isdigit():
        named = [each for each in found if _name(each[1]).casefold() == str(hints.lead).strip().casefold()]
    else:
        named = []
    chosen_set = max(named or found, key=lambda each: len(each[2]))[0]
    chosen = [(sequence, codes) for sequence_set, sequence, codes in found if sequence_set is chosen_set]
    if len(chosen) < len(found) and not named:
        others = ", ".join(dict.fromkeys(_name(each[1]) for each in found if each[0] is not chosen_set))
        note(path, f"its longest set of waveforms is read, and not the others, which hold {others}")
    chosen = [chosen[column] for column in hints.columns(path, [_name(sequence) for sequence, _ in chosen])]

    length = max(len(codes) for _, codes in chosen)
    check_size(path, len(chosen), length)
    table = np.full((length, len(chosen)), MISSING, np.int32)
    for column, (sequence, codes) in enumerate(chosen):
        table[: len(codes), column] = codes
        if len(codes) < length:
            note(path, f"{_name(sequence)!r} ends {length - len(codes):,} samples early; those are marked as missing")
    leads = [_lead(path, sequence, codes, hints) for sequence, codes in chosen]
    record = Record.from_codes(path.stem, hints.rate(path, _rate(chosen_set)), leads, table)
    return dataclasses.replace(record, path=path, bits_inferred=True)


def open_aecg(path: Path, hints: Hints) -> Record:
    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path} is over {MAX_DOCUMENT_BYTES >> 20} MiB of XML; export so long a recording as EDF")
    try:
        root = ElementTree.fromstring(path.read_bytes())
        return _open(path, root, hints)
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are never expanded; remove its DOCTYPE") from None
    except (ParseError, ValueError, LookupError, OverflowError) as error:
        raise InputError(f"{path} is cut short, or is not a valid HL7 aECG ({str(error)[:200]})") from None
