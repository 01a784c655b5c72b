"""WFDB records, written a chunk at a time. The wfdb package can write only what is in memory whole."""

import re
import tempfile
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.records.units import NO_UNIT, plain_unit
from ecgrtl.golden.records.wfdb_formats import SAMPLE_BITS
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path

_SMALLEST_FIRST = (80, 212, 16, 24, 32)
_FRAMES_AT_ONCE = 1 << 16  # Even, because format 212 packs samples in pairs.


def signal_path(header: Path) -> Path:
    """The `.dat` that belongs to a header."""
    if (usable := re.sub(r"[^-\w]", "_", header.stem, flags=re.ASCII)) != header.stem:
        raise InputError(f"a WFDB record's name has only letters, digits, - and _; try {usable}.hea")
    return header.with_suffix(".dat")


def _pack(codes: Ints, storage: int) -> bytes:
    if storage == 80:
        return (codes + 128).astype(np.uint8).tobytes()
    if storage == 212:
        first, second = np.append(codes, np.zeros(len(codes) % 2, np.int64)).reshape(-1, 2).T
        triples = np.column_stack([first, ((first >> 8) & 0x0F) | ((second >> 4) & 0xF0), second])
        return triples.astype(np.uint8).tobytes()[: (3 * len(codes) + 1) // 2]
    return codes.astype("<i4").view(np.uint8).reshape(-1, 4)[:, : storage // 8].tobytes()


def _number(value: float) -> str:
    return np.format_float_positional(float(value), trim="-")


def _signal_line(file_name: str, storage: int, lead: Lead, first: int, total: int) -> str:
    unit = re.sub(r"[^-\w^?%/]", "_", plain_unit(lead.unit)) or NO_UNIT
    name = "".join(character if character.isprintable() else " " for character in lead.name).strip()
    checksum = (total + 0x8000) % 0x10000 - 0x8000
    calibration = f"{_number(lead.gain)}({lead.baseline})/{unit}"
    return f"{file_name} {storage} {calibration} {lead.adc_bits} {lead.adc_zero} {first} {checksum} 0 {name}"


def write_wfdb(record: Record, header: Path) -> None:
    """Write the header and its `.dat`, in the smallest format that holds both the samples and the ADC's range."""
    signals, count = signal_path(header), len(record.leads)
    with (
        atomic_path(header) as header_scratch,
        atomic_path(signals) as signal_scratch,
        # The format depends on every sample, and a source that decodes or denoises should run only once.
        tempfile.TemporaryFile(dir=header.parent) as spool,
    ):
        bits = min(max(lead.adc_bits for lead in record.leads), 32)
        for chunk in record.chunks(_FRAMES_AT_ONCE * 4):
            bits = max(bits, int(np.abs(chunk[chunk != MISSING]).max(initial=0)).bit_length() + 1)
            spool.write(chunk.astype("<i4").tobytes())
        if bits > 32:
            raise InputError(f"{record.name} has codes of {bits} bits, and WFDB holds at most 32")
        storage = next(each for each in _SMALLEST_FIRST if SAMPLE_BITS[each] >= bits)

        spool.seek(0)
        first, totals = None, np.zeros(count, np.int64)
        with signal_scratch.open("wb") as file:
            while raw := spool.read(_FRAMES_AT_ONCE * count * 4):
                frames = np.frombuffer(raw, "<i4").astype(np.int64).reshape(-1, count)
                frames[frames == MISSING] = -(1 << (SAMPLE_BITS[storage] - 1))
                first = frames[0] if first is None else first
                totals += frames.sum(axis=0)
                file.write(_pack(frames.ravel(), storage))

        lines = [f"{header.stem} {count} {_number(record.fs)} {record.length}"]
        for lead, start, total in zip(record.leads, totals if first is None else first, totals, strict=True):
            lines.append(_signal_line(signals.name, storage, lead, int(start), int(total)))
        header_scratch.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")
