"""Opening an `.ecgz` file. Every checksum is checked at once; frames are decoded when their samples are read."""

import os
import warnings
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecgrtl.golden.blocks.framing import Frame, segments
from ecgrtl.golden.ecgz.header import Header
from ecgrtl.golden.ecgz.scheme import Decoder
from ecgrtl.golden.records.hints import Hints
from ecgrtl.golden.records.record import MISSING, Record
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError, InputWarning

#: Salvage writes out what it lost as missing samples. It will not make up this many for under 1% found.
MAX_INVENTED_SAMPLES = 100_000_000
_PIECE_BYTES = 1 << 20
_MAX_NOTES = 10


@dataclass(frozen=True)
class Gap:
    """Samples `start` to `stop` of a lead, whose frames are damaged, absent, or follow one that is."""

    lead: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Archive:
    """An `.ecgz` file that has been checked."""

    path: Path
    header: Header
    size: int
    places: dict[tuple[int, int], tuple[int, int]]  #: Offset and size of each intact frame, by channel and index.
    damaged_at: list[int]  #: Offsets of bytes that are no frame of this file.
    #: For each channel, its decoder and the index of the frame that it has decoded last, with that frame's samples.
    _reached: dict[int, tuple[Decoder, int, Ints | None]] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_reached": {}}

    @property
    def scheme(self) -> str:
        return self.header.scheme.name

    @property
    def record(self) -> Record:
        header = self.header
        return Record(header.name, header.fs, header.leads, header.length, self._read, self.path)

    @property
    def gaps(self) -> list[Gap]:
        header, length, gaps = self.header, self.header.frame_length, []
        for channel, group in header.groups.items():
            found = sorted(index for other, index in self.places if other == channel)
            for before, after in zip([-1, *found], [*found, header.frame_count], strict=True):
                if after > before + 1:
                    gaps += [Gap(lead, (before + 1) * length, min(after * length, header.length)) for lead in group]
        return sorted(gaps, key=lambda gap: gap.start)

    def describe(self, gap: Gap) -> str:
        name, fs = self.header.leads[gap.lead].name, self.header.fs
        return f"samples {gap.start} to {gap.stop - 1} of lead {name} ({gap.start / fs:.1f} to {gap.stop / fs:.1f} s)"

    def drop_undecodable(self) -> None:
        """Forget each frame that is intact but does not decode to its own check, as one from another file would."""
        with self.path.open("rb") as file:
            for channel, index in sorted(self.places):
                orphan = index % self.header.scheme.key_frames and (channel, index - 1) not in self.places
                if orphan or self._codes(file, channel, index) is None:
                    offset, _ = self.places.pop((channel, index))
                    self.damaged_at.extend([] if orphan else [offset])

    def _codes(self, file: BinaryIO, channel: int, index: int) -> Ints | None:
        """A frame as samples × leads. Decoding goes on from the last frame if it can, or else from the key frame."""
        header, group = self.header, self.header.groups[channel]
        key = index - index % header.scheme.key_frames
        decoder, reached, codes = (
            self._reached.pop(channel) if channel in self._reached else (header.scheme.decoder(len(group)), -1, None)
        )
        zeros = [header.leads[lead].adc_zero for lead in group]
        for number in range(reached + 1 if key <= reached <= index else key, index + 1):
            offset, size = self.places[channel, number]
            file.seek(offset)
            if (frame := Frame.parse(file.read(size), header.group_sizes)) is None:
                raise InputError(f"{self.path} changed while it was being read")
            if (samples := decoder(frame.body, frame.count, number != key)) is None:
                return None
            # A lossy decoder may overshoot a little, but never into the code that means "missing".
            codes = np.clip(samples.reshape(frame.count, -1) + zeros, MISSING + 1, ~MISSING)
            if frame.missing is not None:
                codes[frame.missing] = MISSING
        self._reached[channel] = decoder, index, codes
        return codes

    def _read(self, start: int, stop: int) -> Ints:
        header, length = self.header, self.header.frame_length
        indices = range(start // length, -(-stop // length))
        codes = np.full((len(indices), length, len(header.leads)), MISSING, np.int64)
        with self.path.open("rb") as file:
            for (row, index), (channel, group) in product(enumerate(indices), header.groups.items()):
                if (channel, index) not in self.places:
                    continue
                if (decoded := self._codes(file, channel, index)) is None:
                    raise InputError(
                        f"{self.path} is damaged: the frame at byte {self.places[channel, index][0]} does not belong "
                        "after those before it. `ecgrtl decompress --salvage` recovers the rest."
                    )
                codes[row, : len(decoded), group.start : group.stop] = decoded
        return codes.reshape(-1, len(header.leads))[start % length :][: stop - start]


def _scan(path: Path) -> tuple[Archive, bool]:
    """The file's frames, and whether it ends as a whole file does."""
    with path.open("rb") as file:
        header = Header.read(file, str(path))
        archive = Archive(path.absolute(), header, os.fstat(file.fileno()).st_size, {}, [])
        length, end = header.frame_length, 0
        for offset, segment in segments(iter(partial(file.read, _PIECE_BYTES), b""), file.tell()):
            frame, end = Frame.parse(segment, header.group_sizes), offset + len(segment)
            if (
                frame is not None
                and frame.channel in header.groups
                and frame.count == min(length, header.length - frame.index * length)
                and (frame.channel, frame.index) not in archive.places
            ):
                archive.places[frame.channel, frame.index] = offset, len(segment)
            elif len(archive.damaged_at) < _MAX_NOTES:
                archive.damaged_at.append(offset)
    # Without the frame before it, a frame is of no use unless it is a key frame.
    for channel, index in sorted(archive.places):
        if index % header.scheme.key_frames and (channel, index - 1) not in archive.places:
            del archive.places[channel, index]
    return archive, end < archive.size


def open_archive(path: str | Path, salvage: bool = False) -> Archive:
    """Refuse a file that is cut or damaged, or with `salvage` read what was lost as missing samples."""
    archive, closed = _scan(Path(path))
    if salvage and archive.header.scheme.key_frames > 1:
        archive.drop_undecodable()
    header, gaps = archive.header, archive.gaps
    if closed and not gaps and not archive.damaged_at:
        return archive

    ends_early = not closed or (not archive.damaged_at and gaps[-1].stop == header.length)
    if ends_early and len(archive.damaged_at) <= (not closed):
        fault = f"{path} is cut short at byte {archive.size}"
    else:
        fault = f"{path} is damaged" + (f" at byte {archive.damaged_at[0]}" if archive.damaged_at else "")
    if not archive.places:
        raise InputError(f"{fault}, and none of its frames can be decoded")
    if not salvage:
        lost = f"{archive.describe(gaps[0])} are lost" if gaps else "no sample is lost"
        lost += f", and {len(gaps) - 1} more stretches" if len(gaps) > 1 else ""
        raise InputError(f"{fault}: {lost}. `ecgrtl decompress --salvage` recovers the rest.")

    lost_samples, declared = sum(gap.stop - gap.start for gap in gaps), header.length * len(header.leads)
    if lost_samples > max(MAX_INVENTED_SAMPLES, 0.99 * declared):
        raise InputError(f"{fault}, and holds under 1% of the {declared:,} samples that it declares")
    notes = [fault, *(f"{archive.describe(gap)} are lost, and marked as missing" for gap in gaps[:_MAX_NOTES])]
    for note in notes + [f"and so are {len(gaps) - _MAX_NOTES} more stretches"] * (len(gaps) > _MAX_NOTES):
        warnings.warn(note, InputWarning, stacklevel=2)
    return archive


def decompress(path: str | Path, *, salvage: bool = False) -> Record:
    """The recording in an `.ecgz` file. With `salvage`, damage becomes missing samples and a warning."""
    return open_archive(path, salvage).record


def open_ecgz(path: Path, hints: Hints) -> Record:
    """The reader that `open_record` calls, so that any command takes a compressed recording as it is."""
    return hints.applied(path, decompress(path))
