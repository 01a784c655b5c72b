"""WFDB records of one segment or many."""

import dataclasses
import functools
import os
from pathlib import Path

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import check_size
from ecgrtl.golden.records.record import Lead, Record, Source
from ecgrtl.golden.records.wfdb_formats import NULL, sample_bytes
from ecgrtl.golden.records.wfdb_header import DEFAULT_GAIN, DEFAULT_RATE_HZ, GAP, Header, Signal, read_header
from ecgrtl.golden.records.wfdb_samples import Samples
from ecgrtl.golden.records.wfdb_segments import Segment, join_segments, layout_of
from ecgrtl.golden.support.errors import InputError


def _signal_files(header: Header) -> dict[Path, list[Signal]]:
    """The signals that each file holds."""
    files: dict[Path, list[Signal]] = {}
    for signal in header.signals:
        if signal.storage != NULL:
            files.setdefault(header.path.parent / signal.file, []).append(signal)
    return files


def _frames_held(header: Header) -> int:
    """The header's length, once each signal file is seen to be long enough for it."""
    held, files = [], _signal_files(header)
    if not files or any(file.name == GAP for file in files):
        raise InputError(f"{header.path} only describes signals, and has no samples; name the whole record")
    for file, signals in files.items():
        if not os.path.isfile(file):  # noqa: PTH113  # Path.is_file raises on a name that is too long.
            raise InputError(f"{header.path} needs {file.name}, which is not beside it")
        if size := sample_bytes(signals[0].storage):
            room = max(file.stat().st_size - signals[0].byte_offset, 0)
            held.append(room // (size * sum(signal.per_frame for signal in signals)))
            if header.frames and held[-1] < header.frames:
                raise InputError(
                    f"{file} is cut short: it holds {held[-1]:,} samples of each signal, and {header.path.name} "
                    f"declares {header.frames:,}; copy it again, or correct the length in the header"
                )
            # A surplus line may be a signal that the count leaves out, and all would then be read out of step.
            undeclared = sum(Path(line.split()[0]).name == file.name for line in header.surplus)
            if undeclared and held[-1] * len(signals) >= (header.frames or 0) * (len(signals) + undeclared):
                raise InputError(
                    f"{header.path} declares {len(header.signals)} signals but describes "
                    f"{len(header.signals) + undeclared}; correct the count, or remove the surplus lines"
                )
    return header.frames or min(held, default=0)


def _segments(header: Header) -> tuple[list[Segment], list[Header]]:
    """The segments that hold samples, and the headers of all, with that of the layout first if there is one."""
    segments, headers, start = [], [], 0
    for name, frames in header.segments:
        if name != GAP:
            path = header.path.parent / f"{name}.hea"
            if not os.path.isfile(path):  # noqa: PTH113
                raise InputError(f"{header.path} needs the segment {path.name}, which is not beside it")
            headers.append(part := read_header(path))
            if frames and _frames_held(part) < frames:
                raise InputError(f"{path} has fewer than the {frames:,} samples that {header.path.name} gives it")
            if frames:
                segments.append(
                    Segment(start, frames, part.signals, functools.partial(Samples, part, _frames_held(part)))
                )
        start += frames
    return segments, headers


def _lead(path: Path, signal: Signal, hints: Hints) -> Lead:
    if not signal.calibrated:
        note(path, f"the header gives no gain, so WFDB's default of {DEFAULT_GAIN:g} codes per unit is used")
    return dataclasses.replace(signal.lead, unit=hints.unit_for(path, signal.lead.unit) or signal.lead.unit)


def open_wfdb(path: Path, hints: Hints) -> Record:
    header = read_header(path.absolute())
    declared = sum(frames for _, frames in header.segments) or header.frames
    if header.surplus:
        note(path, f"{len(header.surplus)} surplus lines are ignored, from {header.surplus[0][:40]!r} on")
    if not (header.frame_rate or hints.fs):
        note(path, f"the header gives no rate, so WFDB's default of {DEFAULT_RATE_HZ:g} Hz is used; --fs gives another")
        header = dataclasses.replace(header, frame_rate=DEFAULT_RATE_HZ)
    segments, parts = _segments(header)
    signals = layout_of(parts[0].signals, segments) if parts else header.signals
    check_size(path, len(signals), declared or 1)

    rates = [signal.per_frame * (header.frame_rate or 1) for signal in signals]
    columns = hints.columns(
        path, [signal.lead.name for signal in signals], rates, [signal.lead.unit for signal in signals]
    )
    per_frame = signals[columns[0]].per_frame
    if parts:
        source: Source = join_segments(path, signals, columns, segments, by_name=header.segments[0][1] == 0)
        length = (declared or 0) * per_frame
    else:
        frames = _frames_held(header)
        source, length = Samples(header, frames, columns), frames * per_frame
    check_size(path, len(columns), length)

    fs = hints.rate(path, header.frame_rate and header.frame_rate * per_frame)
    leads = tuple(_lead(path, signals[column], hints) for column in columns)
    files = [file for part in (header, *parts) for file in (part.path, *_signal_files(part))]
    return Record(
        path.stem,
        fs,
        leads,
        length,
        source,
        path,
        companions=tuple(files[1:]),
        frames=(header.frame_rate or fs / per_frame, per_frame),
        bits_inferred=not all(signals[column].states_bits for column in columns),
    )
