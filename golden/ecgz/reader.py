"""Opening an `.ecgz` file. Every checksum is checked at once; frames are decoded when their samples are read."""

import os
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.ecgz.header import Header
from ecgrtl.golden.errors import InputError, InputWarning
from ecgrtl.golden.framing import Frame, segments
from ecgrtl.golden.records.record import MISSING, Record

#: Salvage writes out what it lost as missing samples. It will not make up this many for under 1% found.
MAX_INVENTED_SAMPLES = 100_000_000
_PIECE_BYTES = 1 << 20
_MAX_NOTES = 10


@dataclass(frozen=True)
class Gap:
    """Samples `start` to `stop` of a lead, whose frames are damaged or absent."""

    lead: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Archive:
    """An `.ecgz` file that has been checked."""

    path: Path
    header: Header
    size: int
    places: dict[tuple[int, int], tuple[int, int]]  #: Offset and size of each intact frame, by lead and index.
    damaged_at: list[int]  #: Offsets of bytes that are no frame of this file.

    @property
    def record(self) -> Record:
        header = self.header
        return Record(header.name, header.fs, header.leads, header.length, self._read, self.path)

    @property
    def gaps(self) -> list[Gap]:
        header, length, gaps = self.header, self.header.frame_length, []
        for lead in range(len(header.leads)):
            found = sorted(index for channel, index in self.places if channel == lead)
            for before, after in zip([-1, *found], [*found, header.frame_count], strict=True):
                if after > before + 1:
                    gaps.append(Gap(lead, (before + 1) * length, min(after * length, header.length)))
        return sorted(gaps, key=lambda gap: gap.start)

    def describe(self, gap: Gap) -> str:
        name, fs = self.header.leads[gap.lead].name, self.header.fs
        return f"samples {gap.start} to {gap.stop - 1} of lead {name} ({gap.start / fs:.1f} to {gap.stop / fs:.1f} s)"

    def _read(self, start: int, stop: int) -> Ints:
        header, length, decoder = self.header, self.header.frame_length, self.header.scheme
        indices = range(start // length, -(-stop // length))
        codes = np.full((len(header.leads), len(indices), length), MISSING, np.int64)
        with self.path.open("rb") as file:
            for lead, row in np.ndindex(codes.shape[:2]):
                if place := self.places.get((lead, indices[row])):
                    file.seek(place[0])
                    if (frame := Frame.parse(file.read(place[1]))) is None:
                        raise InputError(f"{self.path} changed while it was being read")
                    samples = decoder.decode(frame.body, frame.count) + header.leads[lead].adc_zero
                    # A lossy decoder may overshoot a little, but never into the code that means "missing".
                    codes[lead, row, : frame.count] = np.clip(samples, MISSING + 1, ~MISSING)
                    if frame.missing is not None:
                        codes[lead, row, : frame.count][frame.missing] = MISSING
        return codes.reshape(len(codes), -1)[:, start % length :][:, : stop - start].T


def _scan(path: Path) -> tuple[Archive, bool]:
    """The file's frames, and whether it ends as a whole file does."""
    with path.open("rb") as file:
        header = Header.read(file, str(path))
        archive = Archive(path.absolute(), header, os.fstat(file.fileno()).st_size, {}, [])
        length, end = header.frame_length, 0
        for offset, segment in segments(iter(partial(file.read, _PIECE_BYTES), b""), file.tell()):
            frame, end = Frame.parse(segment), offset + len(segment)
            if (
                frame is not None
                and frame.channel < len(header.leads)
                and frame.count == min(length, header.length - frame.index * length)
                and (frame.channel, frame.index) not in archive.places
            ):
                archive.places[frame.channel, frame.index] = offset, len(segment)
            elif len(archive.damaged_at) < _MAX_NOTES:
                archive.damaged_at.append(offset)
    return archive, end < archive.size


def open_archive(path: str | Path, salvage: bool = False) -> Archive:
    """Refuse a file that is cut or damaged, or with `salvage` read what was lost as missing samples."""
    archive, closed = _scan(Path(path))
    header, gaps = archive.header, archive.gaps
    if closed and not gaps and not archive.damaged_at:
        return archive

    ends_early = not closed or (not archive.damaged_at and gaps[-1].stop == header.length)
    if ends_early and len(archive.damaged_at) <= (not closed):
        fault = f"{path} is cut short at byte {archive.size}"
    else:
        fault = f"{path} is damaged" + (f" at byte {archive.damaged_at[0]}" if archive.damaged_at else "")
    if not archive.places:
        raise InputError(f"{fault}, and none of its frames is intact")
    if not salvage:
        lost = f"{archive.describe(gaps[0])} are lost" if gaps else "no sample is lost"
        lost += f", and {len(gaps) - 1} more stretches" if len(gaps) > 1 else ""
        raise InputError(f"{fault}: {lost}. `ecgrtl decompress --salvage` recovers every intact frame.")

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
