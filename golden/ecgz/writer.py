"""Writing an `.ecgz` file, a frame at a time. Every frame is decoded again, so the figures are those of the file."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.golden.compressor import CompressorSpec, FixedCompressor
from ecgrtl.golden.compressor.packing import pack_stream
from ecgrtl.golden.ecgz.header import Header
from ecgrtl.golden.ecgz.leads import Leads, Progress, Stretch
from ecgrtl.golden.ecgz.rate_control import find_steps
from ecgrtl.golden.errors import EcgrtlError, InputError, InputWarning
from ecgrtl.golden.files import atomic_path
from ecgrtl.golden.framing import Frame
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.records.write import refuse_overwrite

#: A frame's body, and what a decoder makes of it.
Coded = tuple[bytes, Ints]


@dataclass(frozen=True)
class LeadSummary:
    """What was achieved on one lead. The PRDs are percentages, over the samples that are not missing."""

    name: str
    step: float | None  #: In ADC codes, with 0 for lossless. The paper's scheme has none.
    cr: float  #: Counts the lead's frames and an equal share of the header.
    prdn: float
    prd: float
    prd_raw: float
    rmse: float
    missing: int


@dataclass(frozen=True)
class Summary:
    """What was achieved on a whole file."""

    scheme: str
    samples: int  #: Of each lead.
    size: int  #: Bytes in the file.
    cr: float
    leads: tuple[LeadSummary, ...]


def compression_ratio(header: Header, size: int) -> float:
    return header.length * sum(lead.adc_bits for lead in header.leads) / (8 * size)


def _fit_spec(paper: bool, leads: Leads, settings: Mapping[str, object]) -> CodecSpec | CompressorSpec:
    """Widen whatever the user left open until the samples fit."""
    name, needed = leads.record.name, leads.needed_bits
    if needed > 32:
        raise InputError(f"{name} needs {needed} bits once its ADC zero is removed, and the encoders take 32")
    base = CompressorSpec() if paper else CodecSpec()
    widened = ("input_bits", "data_bits", "output_bits") if paper else ("input_bits",)
    extra = max(needed - base.input_bits, 0)
    spec = base.from_dict({field: getattr(base, field) + extra for field in widened} | dict(settings))
    if spec.input_bits < needed:
        raise InputError(f"{name} needs {needed} bits, and input_bits is {spec.input_bits}; raise it or leave it unset")
    return spec


def _codec_frames(coder: BodyCoder, step: int, stretches: Iterable[Stretch]) -> Iterator[Coded]:
    for stretch in stretches:
        body = coder.encode(stretch.samples, step)
        yield body, coder.decode(body, len(stretch.samples))


def _columns(rows: Iterable[Sequence[Stretch]], count: int) -> list[Iterator[Stretch]]:
    """Each column as an iterator. Unlike `tee`, it holds no row that every column has passed."""
    rows, queues = iter(rows), [deque[Stretch]() for _ in range(count)]

    def column(queue: deque[Stretch]) -> Iterator[Stretch]:
        while True:
            if not queue:
                for waiting, stretch in zip(queues, next(rows, ()), strict=False):
                    waiting.append(stretch)
            if not queue:
                return
            yield queue.popleft()

    return [column(queue) for queue in queues]


def _choose_bound(bounds: Mapping[str, float | None], lossy: bool) -> tuple[str, float] | None:
    given = [(name, percent) for name, percent in bounds.items() if percent is not None]
    if len(given) + lossy > 1:
        raise InputError("choose one of prdn, prd, prd_raw, a step, and the paper's scheme")
    for name, percent in given:
        if not 0 <= percent <= 100:
            raise InputError(f"{name} is a percentage from 0 to 100, not {percent:g}")
    return given[0] if given else None


def compress(
    record: Record,
    path: str | Path,
    *,
    prdn: float | None = None,
    prd: float | None = None,
    prd_raw: float | None = None,
    step: float | None = None,
    paper: bool = False,
    settings: Mapping[str, object] | None = None,
    progress: Progress = lambda samples: None,
) -> Summary:
    """Write every lead of `record` to an `.ecgz` file. With no other argument it is lossless.

    Args:
        prdn, prd, prd_raw: A bound, in percent, that each lead keeps. Lossless where nothing else keeps it.
        step: The quantiser's step in ADC codes, as the hardware takes it. It bounds nothing.
        paper: Use the paper's compressor instead of the codec.
        settings: Changes to the codec's spec, or with `paper` to the compressor's.
        progress: Called with a number of samples as they are read. The record is read at least twice.
    """
    path, settings = Path(path), dict(settings or {})
    if step is not None:
        settings["step"] = step
    bound = _choose_bound({"prdn": prdn, "prd": prd, "prd_raw": prd_raw}, paper or "step" in settings)
    refuse_overwrite(path, [record])
    Header(record.name, record.fs, record.length, record.leads, CodecSpec())  # Refuses what is too long, unread.
    leads = Leads.scan(record, progress)
    spec = _fit_spec(paper, leads, settings if paper else {"step": 0} | settings)
    header = Header(record.name, record.fs, record.length, record.leads, spec)

    count = len(record.leads)
    steps: Sequence[int | None]
    if isinstance(spec, CodecSpec):
        steps = find_steps(leads, spec, *bound) if bound else [spec.step_code] * count
    else:
        steps = [None] * count
    with atomic_path(path) as scratch:
        sizes, errors = _write_frames(scratch, header, leads, steps)
        summaries = tuple(
            LeadSummary(
                lead.name,
                code if code is None else code / FINEST_STEP,
                record.length * lead.adc_bits / (8 * size),
                missing=record.length - yardstick.count,
                **yardstick.measures(error),
            )
            for lead, code, size, error, yardstick in zip(
                record.leads, steps, sizes, errors, leads.yardsticks, strict=True
            )
        )
        if bound and any(getattr(summary, bound[0]) > bound[1] for summary in summaries):
            raise EcgrtlError(f"the decoded file missed its bound, so {record.name} changed while it was being read")
        size = scratch.stat().st_size
    return Summary(header.scheme, record.length, size, compression_ratio(header, size), summaries)


def _write_frames(
    path: Path, header: Header, leads: Leads, steps: Sequence[int | None]
) -> tuple[list[float], list[float]]:
    """Each lead's bytes, with its share of the header, and the energy of its error."""
    spec, count = header.spec, len(header.leads)
    # Each lead is read twice over: by its encoder, which may look ahead, and to compare with what that gives.
    columns = _columns((row * 2 for row in leads.frames(header.frame_length)), 2 * count)
    if isinstance(spec, CodecSpec):
        coder = BodyCoder(spec)
        encoders: list[Any] = [coder.transform]
        streams = [_codec_frames(coder, step or 0, column) for step, column in zip(steps, columns, strict=False)]
    else:
        encoders = [FixedCompressor(spec) for _ in range(count)]
        samples = [(stretch.samples for stretch in column) for column in columns[:count]]
        streams = list(map(pack_stream, samples, encoders))

    with path.open("wb") as file:
        sizes, errors = [file.write(header.to_bytes()) / count] * count, [0.0] * count
        for index, row in enumerate(zip(*streams, strict=True)):
            for lead, (body, decoded) in enumerate(row):
                original = next(columns[count + lead])
                sizes[lead] += file.write(Frame(lead, index, len(decoded), body, original.missing).to_bytes())
                errors[lead] += original.error_energy(decoded)
    if saturations := sum(sum(encoder.saturations.values()) for encoder in encoders):
        warnings.warn(f"{saturations} values overflowed the encoder's words; wider ones would help", InputWarning, 3)
    return sizes, errors
