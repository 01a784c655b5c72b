"""A record's ECG as a memory file, with one code in each word."""

from collections.abc import Iterator
from pathlib import Path

from ecgrtl.golden.fixed.formats import Range
from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.limits import MAX_MEMORY_WORDS
from ecgrtl.golden.records.memory.label import Label
from ecgrtl.golden.records.record import MISSING, Record
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path


def _words(record: Record, label: Label) -> Iterator[str]:
    digits = label.word_bits if label.radix == 2 else (label.word_bits + 3) // 4
    form, mask = f"0{digits}{'b' if label.radix == 2 else 'X'}", (1 << label.word_bits) - 1
    for chunk in record.chunks():
        yield from ("x" * digits if code == MISSING else format(code & mask, form) for code in chunk[:, 0].tolist())


def _readmem(record: Record, label: Label) -> Iterator[str]:
    yield f"// {label.text()}"
    yield from _words(record, label)


def _coe(record: Record, label: Label) -> Iterator[str]:
    yield from (f"; {label.text()}", "memory_initialization_radix=16;", "memory_initialization_vector=")
    for count, word in enumerate(_words(record, label), 1):
        yield word + ("," if count < record.length else ";")


def _mif(record: Record, label: Label) -> Iterator[str]:
    yield from (f"-- {label.text()}", f"WIDTH={label.word_bits};", f"DEPTH={record.length};")
    yield from ("ADDRESS_RADIX=UNS;", "DATA_RADIX=HEX;", "CONTENT BEGIN")
    yield from (f"{address} : {word};" for address, word in enumerate(_words(record, label)))
    yield "END;"


def write_memory(record: Record, path: Path) -> None:
    """The words are as wide as the ADC, or as the codes need. They are unsigned if the ADC's are."""
    if record.length > MAX_MEMORY_WORDS:
        raise InputError(f"{record.name} has over {MAX_MEMORY_WORDS:,} samples, the limit for a memory file")
    leads, suffix = len(record.leads), path.suffix.lower()
    record = record.select_ecg().loaded()
    lead, codes = record.leads[0], record.read()
    lines = {".coe": _coe, ".mif": _mif}.get(suffix, _readmem)
    present = codes[codes != MISSING]
    if len(present) < record.length and lines is not _readmem:
        raise InputError(f"{record.name} has missing samples, which {suffix} cannot hold; .mem writes them as x")
    low, high = int(present.min(initial=0)), int(present.max(initial=0))
    signed = low < 0 or (lead.adc_zero <= 0 and high.bit_length() < lead.adc_bits)
    word_bits = max(min(lead.adc_bits, 32), Range(low, high).bits if signed else high.bit_length())
    label = Label(float(record.fs), 2 if suffix == ".memb" else 16, word_bits, signed, lead)
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        file.writelines(f"{line}\n" for line in lines(record, label))
    if leads > 1:
        note(path, f"a memory holds one lead, so of the {leads} only {lead.name!r} is written")
