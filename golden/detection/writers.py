"""Beats as a CSV table or a WFDB annotation file."""

import csv
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ecgrtl.golden.detection.detection import Detection
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.record import ANNOTATORS
from ecgrtl.golden.records.write import refuse_overwrite
from ecgrtl.golden.rhythm import VENTRICULAR, Outcome
from ecgrtl.golden.rhythm.outcomes import Labels
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path

#: The nearest WFDB symbol for each outcome. The rest are N.
SYMBOLS = {
    **dict.fromkeys(VENTRICULAR, "V"),
    Outcome.VENTRICULAR: "V",
    Outcome.R_ON_T: "r",
    Outcome.FUSION: "F",
    Outcome.PREMATURE: "S",
    Outcome.REJECTED: "Q",
    Outcome.ASYSTOLE: "+",
    Outcome.UNREADABLE: "~",
}

# Codes of the MIT annotation format.
_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13, "~": 14, '"': 22, "+": 28, "r": 41}
_SKIP, _AUX = 59, 63
_TIME_BITS = 10
_LONGEST_STEP = (1 << _TIME_BITS) - 1
_LONGEST_SKIP = (1 << 31) - 1

_NOT_ANNOTATORS = (".hea", ".dat", ".edf", ".mat", ".npy", ".ecgz", ".txt", ".tsv", ".json", ".xlsx", ".png", ".svg")


def check_output(path: Path, records: Sequence[Record]) -> None:
    """Refuse a bad name before any long work."""
    refuse_overwrite(path, records)
    if path.suffix.lower() in _NOT_ANNOTATORS or not path.suffix[1:].replace("_", "").isalnum():
        raise InputError(f"cannot write beats as {path.name}; end the name in .csv, or in an annotator such as .qrs")
    for record in records:
        for annotator in ANNOTATORS:
            beside = record.path and record.path.with_suffix(f".{annotator}")
            refuse_overwrite(path, {"the record's reference annotations": beside})


def _rows(detection: Detection) -> Iterator[tuple[object, ...]]:
    fs = detection.record.fs
    yield "sample", "seconds", "rr_ms", "width_ms", "label", "symbol"
    for (position, rr, width, code), verdict in zip(detection.beats.tolist(), detection.beat_verdicts, strict=True):
        outcome, rr_ms = Outcome(code), f"{1000 * rr / fs:.1f}" if rr else ""
        width_ms, symbol = f"{1000 * width / fs:.1f}", SYMBOLS.get(Outcome(verdict), "N")
        yield position, f"{position / fs:.3f}", rr_ms, width_ms, outcome.name.lower(), symbol


def _annotation(step: int, symbol: str, note: str) -> bytes:
    """Ten bits of time under six of type, after a skip if the step is longer, and then the note."""
    skips = b""
    while step > _LONGEST_STEP:
        skip = min(step, _LONGEST_SKIP)
        skips += struct.pack("<3H", _SKIP << _TIME_BITS, skip >> 16, skip & 0xFFFF)
        step -= skip
    padded_length = len(note) + len(note) % 2
    text = struct.pack(f"<H{padded_length}s", (_AUX << _TIME_BITS) | len(note), note.encode()) if note else b""
    return skips + struct.pack("<H", (_CODES[symbol] << _TIME_BITS) | step) + text


def _annotations(labels: Labels, symbols: Sequence[str], fs: float) -> Iterator[bytes]:
    """`wfdb.wrann` would do, but that it refuses a record with no beats and builds a day's file in lists."""
    yield _annotation(0, '"', f"## time resolution: {fs:.12g}")
    time = 0
    for (position, _, _, code), symbol in zip(labels.tolist(), symbols, strict=True):
        outcome = Outcome(code)
        note = {Outcome.NORMAL: "", Outcome.ASYSTOLE: "(ASYS"}.get(outcome, outcome.name.lower())
        yield _annotation(position - time, symbol, note)
        time = position
    yield bytes(2)


def symbols_of(labels: Labels) -> list[str]:
    return [SYMBOLS.get(Outcome(code), "N") for code in labels["outcome"].tolist()]


def write_annotations(labels: Labels, fs: float, path: Path) -> Path:
    """Labels as a WFDB annotation file."""
    labels = labels[np.argsort(labels["position"], kind="stable")]
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.writelines(_annotations(labels, symbols_of(labels), fs))
    return path


def write_beats(detection: Detection, path: Path) -> Path:
    """A `.csv` has a row for each beat. Any other extension names an annotator, whose file holds every label."""
    check_output(path, [detection.record])
    with atomic_path(path) as scratch:
        if path.suffix.lower() == ".csv":
            with scratch.open("w", newline="", encoding="utf-8") as table:
                csv.writer(table).writerows(_rows(detection))
        else:
            with scratch.open("wb") as file:
                file.writelines(_annotations(detection.labels, symbols_of(detection.verdicts), detection.record.fs))
    return path
