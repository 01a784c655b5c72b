"""Four statistics of each compressed block (Ardhapurkar, Manthalkar and Gajre). Nothing is decoded."""

import warnings

import numpy as np

from ecgrtl.golden.blocks.framing import Frame
from ecgrtl.golden.classify.arithmetic import compressed
from ecgrtl.golden.classify.prepare import Cut, millivolts_per_unit
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.compressor.packing import Packer
from ecgrtl.golden.compressor.spec import DECIMATION
from ecgrtl.golden.ecgz.reader import open_archive
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputWarning

NAMES = ("minimum", "maximum", "deviation", "mean")
CUT = Cut(360, "cauchy", before=0, length=1024)

_PER_BLOCK = CUT.length // DECIMATION


def block_starts(record: Record) -> Ints:
    """The first sample of each whole block."""
    length = CUT.length * record.fs / CUT.fs
    return np.rint(np.arange(record.length // length) * length).astype(np.int64)


def _statistics(coefficients: Floats, count: int) -> Floats:
    blocks = coefficients[: count * _PER_BLOCK].reshape(count, _PER_BLOCK)
    return np.column_stack([blocks.min(axis=1), blocks.max(axis=1), blocks.std(axis=1), blocks.mean(axis=1)])


def _stored(record: Record, wanted: CompressorSpec) -> Floats | None:
    """The coefficients in millivolts, if the record is an `.ecgz` file that holds the kind that is wanted."""
    if record.path is None or record.path.suffix.lower() != ".ecgz" or record.denoised:
        return None
    archive, lead = open_archive(record.path), record.leads[0]
    header, spec = archive.header, archive.header.spec
    if not (
        isinstance(spec, CompressorSpec)
        and (spec.wavelet, spec.order, spec.block_length) == (wanted.wavelet, wanted.order, wanted.block_length)
        and header.fs == record.fs == CUT.fs
        and header.leads.count(lead) == 1
    ):
        message = f"{record.path.name} does not hold the paper's blocks at {CUT.fs} Hz, so it is decoded first"
        warnings.warn(message, InputWarning, stacklevel=2)
        return None
    packer, parts = Packer(spec), []
    with record.path.open("rb") as file:
        for index in range(header.frame_count):
            offset, size = archive.places[header.leads.index(lead), index]
            file.seek(offset)
            if (frame := Frame.parse(file.read(size))) is None:
                return None
            *_, coefficients = packer.unpack(frame.body, frame.count)
            parts.append(coefficients[: frame.count // DECIMATION])
    return np.concatenate(parts).astype(np.float64) * (millivolts_per_unit(record) / lead.gain / 2.0**spec.output_frac)


def features(record: Record, marks: Ints, spec: CompressorSpec | None = None) -> Floats:
    """The features of each block, in millivolts. `marks` are the `block_starts`."""
    if (stored := _stored(record, spec or CompressorSpec())) is not None:
        return _statistics(stored, len(marks))
    return np.vstack([_statistics(compressed(rows.ravel(), spec), len(rows)) for _, rows in CUT.windows(record, marks)])
