"""WFDB records of one segment or many. The wfdb package decodes the samples, a stretch at a time."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import check_size
from ecgrtl.golden.records.record import MISSING, Lead, Record, Source
from ecgrtl.golden.records.wfdb_formats import DIFFERENCES, invalid_code, sample_bytes
from ecgrtl.golden.records.wfdb_header import DEFAULT_GAIN, GAP, Header, Signal, read_header
from ecgrtl.golden.records.wfdb_segments import Segment, join_segments, layout_of


@dataclass(frozen=True, eq=False)
class _Samples:
    """Signals of one segment, all with the same number of samples in a frame."""

    header: Header
    columns: Sequence[int]

    def __call__(self, start: int, stop: int) -> Ints:
        signals = [self.header.signals[column] for column in self.columns]
        if self.header.frames is None or any(signal.storage == DIFFERENCES for signal in signals):
            return self.whole[start:stop]  # The package cannot start in the middle of these.
        per_frame = signals[0].per_frame
        first = start // per_frame
        return self._frames(first, -(-stop // per_frame))[start - first * per_frame :][: stop - start]

    @functools.cached_property
    def whole(self) -> Ints:
        return self._frames(0, None)

    def _frames(self, start: int, stop: int | None) -> Ints:
        import wfdb  # Slow to import.

        base = str(self.header.path.with_suffix(""))
        # Smoothing leaves one sample a frame as it is, and the package fails on format 61 without it.
        smooth = self.header.signals[self.columns[0]].per_frame == 1
        try:
            read = wfdb.rdrecord(base, start, stop, list(self.columns), physical=False, smooth_frames=smooth)
        except Exception as error:  # The package raises plain Exception for much that is wrong with a file.
            raise InputError(f"cannot read the samples of {self.header.path}; is it damaged? ({error})") from None
        codes = (read.d_signal if smooth else np.column_stack(read.e_d_signal)).astype(np.int64, copy=False)
        for column, lead in zip(self.columns, codes.T, strict=True):
            if (invalid := invalid_code(self.header.signals[column].storage)) is not None:
                lead[lead == invalid] = MISSING
        return codes


def _signal_files(header: Header) -> list[Path]:
    return [header.path.with_name(name) for name in dict.fromkeys(signal.file for signal in header.signals)]


def _frames_held(header: Header) -> int:
    """The header's length, once each signal file is seen to be long enough for it."""
    held = []
    for file in _signal_files(header):
        signals = [signal for signal in header.signals if signal.file == file.name]
        if file.name == GAP or any(signal.storage == 0 for signal in signals):
            raise InputError(f"{header.path} only describes signals, and has no samples; name the whole record")
        if not file.is_file():
            raise InputError(f"{header.path} needs {file.name}, which is not beside it")
        if size := sample_bytes(signals[0].storage):
            room = max(file.stat().st_size - signals[0].byte_offset, 0)
            held.append(room // (size * sum(signal.per_frame for signal in signals)))
            if header.frames and held[-1] < header.frames:
                raise InputError(
                    f"{file} is cut short: it holds {held[-1]:,} samples of each signal, and {header.path.name} "
                    f"declares {header.frames:,}; copy it again, or correct the length in the header"
                )
    return header.frames or min(held, default=0)


def _segments(header: Header) -> tuple[list[Segment], list[Header]]:
    """The segments that hold samples, and the headers of all, with that of the layout first if there is one."""
    segments, headers, start = [], [], 0
    for name, frames in header.segments:
        if name != GAP:
            path = header.path.with_name(f"{name}.hea")
            if not path.is_file():
                raise InputError(f"{header.path} needs the segment {path.name}, which is not beside it")
            headers.append(part := read_header(path))
            if frames and _frames_held(part) < frames:
                raise InputError(f"{path} has fewer than the {frames:,} samples that {header.path.name} gives it")
            if frames:
                segments.append(Segment(start, frames, part.signals, functools.partial(_Samples, part)))
        start += frames
    return segments, headers


def _lead(path: Path, signal: Signal, hints: Hints) -> Lead:
    if not signal.calibrated:
        note(path, f"the header gives no gain, so WFDB's default of {DEFAULT_GAIN:g} codes per unit is used")
    return dataclasses.replace(signal.lead, unit=hints.unit_for(path, signal.lead.unit) or signal.lead.unit)


def open_wfdb(path: Path, hints: Hints) -> Record:
    header = read_header(path.absolute())
    declared = sum(frames for _, frames in header.segments) or header.frames
    segments, parts = _segments(header)
    signals = layout_of(parts[0].signals, segments) if parts else header.signals
    check_size(path, len(signals), declared or 1)

    rates = [signal.per_frame * (header.frame_rate or 1) for signal in signals]
    columns = hints.columns(path, [signal.lead.name for signal in signals], rates)
    per_frame = signals[columns[0]].per_frame
    if parts:
        source: Source = join_segments(path, signals, columns, segments, by_name=header.segments[0][1] == 0)
        length = (declared or 0) * per_frame
    else:
        source, length = _Samples(header, columns), _frames_held(header) * per_frame
    check_size(path, len(columns), length)

    fs = hints.rate(path, header.frame_rate and header.frame_rate * per_frame)
    leads = tuple(_lead(path, signals[column], hints) for column in columns)
    files = [file for part in (header, *parts) for file in (part.path, *_signal_files(part))]
    return Record(
        path.stem, fs, leads, length, source, path, tuple(files[1:]), frames=(header.frame_rate or fs, per_frame)
    )
