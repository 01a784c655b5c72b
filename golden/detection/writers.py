"""Beats as a CSV table or a WFDB annotation file."""

import csv
import heapq
import struct
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgrtl.golden.detection.detection import Detection
from ecgrtl.golden.detection.episodes import pauses, unreadable_stretches
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.record import ANNOTATORS
from ecgrtl.golden.records.write import refuse_overwrite
from ecgrtl.golden.rhythm import VENTRICULAR, Outcome
from ecgrtl.golden.rhythm.outcomes import NOT_BEATS, Labels
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path

#: The nearest WFDB symbol for each outcome of a beat. The rest are N.
SYMBOLS = {
    **dict.fromkeys(VENTRICULAR, "V"),
    Outcome.VENTRICULAR: "V",
    Outcome.R_ON_T: "r",
    Outcome.FUSION: "F",
    Outcome.PREMATURE: "S",
    Outcome.REJECTED: "Q",
}

# Codes of the MIT annotation format.
_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13, "~": 14, '"': 22, "+": 28, "r": 41}
_SKIP, _SUBTYPE, _AUX = 59, 61, 63
_ALL_UNREADABLE = -1  # The subtype of a `~`. With 0, the signal is clean.
_TIME_BITS = 10
_LONGEST_STEP = (1 << _TIME_BITS) - 1
_LONGEST_SKIP = (1 << 31) - 1

_NOT_ANNOTATORS = (".hea", ".dat", ".edf", ".mat", ".npy", ".ecgz", ".txt", ".tsv", ".json", ".xlsx", ".png", ".svg")


def symbol_of(outcome: int) -> str:
    return SYMBOLS.get(Outcome(outcome), "N")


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
        width_ms, symbol = f"{1000 * width / fs:.1f}", symbol_of(verdict)
        yield position, f"{position / fs:.3f}", rr_ms, width_ms, outcome.name.lower(), symbol


class _Mark(NamedTuple):
    """One annotation."""

    position: int
    symbol: str
    note: str = ""
    subtype: int = 0

    def to_bytes(self, step: int) -> bytes:
        """Ten bits of time under six of type, after a skip if the step is longer. The subtype and the note follow."""
        encoded = b""
        while step > _LONGEST_STEP:
            skip = min(step, _LONGEST_SKIP)
            encoded += struct.pack("<3H", _SKIP << _TIME_BITS, skip >> 16, skip & 0xFFFF)
            step -= skip
        encoded += struct.pack("<H", (_CODES[self.symbol] << _TIME_BITS) | step)
        if self.subtype:
            encoded += struct.pack("<H", (_SUBTYPE << _TIME_BITS) | (self.subtype & _LONGEST_STEP))
        if length := len(self.note):
            encoded += struct.pack(f"<H{length + length % 2}s", (_AUX << _TIME_BITS) | length, self.note.encode())
        return encoded


def _beat_marks(labels: Labels) -> Iterator[_Mark]:
    for position, outcome in zip(map(int, labels["position"]), map(Outcome, labels["outcome"]), strict=True):
        if outcome not in NOT_BEATS:
            yield _Mark(position, symbol_of(outcome), "" if outcome == Outcome.NORMAL else outcome.name.lower())


def _episode_marks(labels: Labels, length: int) -> Iterator[_Mark]:
    """WFDB takes a rhythm or a signal quality to last until the next, so each has a mark at both ends.

    They lie just inside the beats that bound the episode, since no two annotations should share a sample.
    """
    for start, stop in pauses(labels, length).tolist():
        yield _Mark(start + 1, "+", "(ASYS")
        if stop < length:
            yield _Mark(max(stop - 1, start + 1), "+", "(N")
    for start, stop in unreadable_stretches(labels, length).tolist():
        yield _Mark(start + 1, "~", subtype=_ALL_UNREADABLE)
        yield _Mark(max(stop - 1, start + 1), "~")


def write_annotations(labels: Labels, record: Record, path: Path) -> Path:
    """Write labels as a WFDB annotation file.

    `wfdb.wrann` would do, but that it refuses a record with no beats and builds a day's file in lists.
    """
    labels, by_time = labels[np.argsort(labels["position"], kind="stable")], attrgetter("position")
    episodes = sorted(_episode_marks(labels, record.length), key=by_time)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.write(_Mark(0, '"', f"## time resolution: {record.fs:.12g}").to_bytes(0))
        time = 0
        for mark in heapq.merge(_beat_marks(labels), episodes, key=by_time):
            file.write(mark.to_bytes(mark.position - time))
            time = mark.position
        file.write(bytes(2))
    return path


def write_beats(detection: Detection, path: Path) -> Path:
    """A `.csv` has a row for each beat. Any other extension names an annotator, whose file also holds the alarms."""
    check_output(path, [detection.record])
    if path.suffix.lower() == ".csv":
        with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as table:
            csv.writer(table).writerows(_rows(detection))
        return path
    # The rules' outcome says more than a verdict on the shape, so it is the note wherever it has the same symbol.
    symbols, labels = np.array(list(map(symbol_of, sorted(Outcome)))), detection.labels
    agree = symbols[labels["outcome"]] == symbols[detection.verdicts["outcome"]]
    return write_annotations(np.where(agree, labels, detection.verdicts), detection.record, path)
