"""Writing an `.ecgz` file, a frame at a time. Every frame is decoded again, so the figures are those of the file."""

import math
import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgrtl.golden.blocks.framing import Frame
from ecgrtl.golden.compressor.spec import CompressorSpec
from ecgrtl.golden.ecgz.header import Header
from ecgrtl.golden.ecgz.leads import Bound, Leads, Progress, Stretch, columns
from ecgrtl.golden.ecgz.scheme import SCHEMES, Scheme
from ecgrtl.golden.records.locate import RecordLike, as_record
from ecgrtl.golden.records.write import refuse_overwrite
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Bools
from ecgrtl.golden.support.display import Tabular
from ecgrtl.golden.support.errors import EcgrtlError, InputError, InputWarning, unknown_name
from ecgrtl.golden.support.files import atomic_path

#: The schemes that are named after a core, and can keep a bound.
CODECS = tuple(name for name, scheme in SCHEMES.items() if scheme.spec_type.core == name)


@dataclass(frozen=True)
class LeadSummary:
    """What was achieved on one lead. The PRDs are percentages, over the samples that are not missing."""

    name: str
    step: float | None  #: In ADC codes, with 0 for lossless. The paper's scheme and a steered step have none.
    cr: float  #: Counts the lead's frames and an equal share of the header.
    prdn: float
    prd: float
    prd_raw: float
    rmse: float
    missing: int
    cr_pins: float | None = None  #: For the paper's scheme, the ratio of the whole words that its RTL gives.


@dataclass(frozen=True, repr=False)
class Summary(Tabular):
    """What was achieved on a whole file."""

    scheme: str
    samples: int  #: Of each lead.
    size: int  #: Bytes in the file.
    cr: float
    leads: tuple[LeadSummary, ...]

    @property
    def summary(self) -> str:
        return f"{self.scheme}, {self.size:,} bytes, cr {self.cr:.4g}"

    def _rows(self) -> list[dict[str, Any]]:
        return [asdict(lead) for lead in self.leads]


def compression_ratio(header: Header, size: int) -> float:
    return header.length * sum(lead.adc_bits for lead in header.leads) / (8 * size)


def _fit_spec(scheme: type[Scheme[Any]], leads: Leads, settings: Mapping[str, object]) -> Spec:
    """Widen whatever the user left open until the samples fit."""
    name, needed = leads.record.name, leads.needed_bits
    if needed > (widest := scheme.spec_type.setting("input_bits").high):
        raise InputError(f"{name} needs {needed} bits once its ADC zero is removed, and the encoder takes {widest}")
    base: Any = scheme.spec_type()
    extra = max(needed - base.input_bits, 0)
    widened = {width: getattr(base, width) + extra for width in scheme.widths}
    spec = base.from_dict({**widened, **scheme.settings_for(leads.record, settings)})
    if spec.input_bits < needed:
        raise InputError(f"{name} needs {needed} bits, and input_bits is {spec.input_bits}; raise it or leave it unset")
    return spec


def _choose_bound(bounds: Mapping[str, float | None], lossy: bool) -> Bound | None:
    given = [Bound(name, percent) for name, percent in bounds.items() if percent is not None]
    if len(given) + lossy > 1:
        raise InputError("choose one of prdn, prd, prd_raw, rms_uv, a step, and the paper's scheme")
    for name, percent in given:
        if name == "rms_uv" and not 0 <= percent < math.inf:
            raise InputError(f"rms_uv is an error in microvolts, from 0 up, not {percent:g}")
        if name != "rms_uv" and not 0 <= percent <= 100:
            raise InputError(f"{name} is a percentage from 0 to 100, not {percent:g}")
    return given[0] if given else None


def compress(
    record: RecordLike,
    path: str | Path,
    *,
    prdn: float | None = None,
    prd: float | None = None,
    prd_raw: float | None = None,
    step: float | None = None,
    paper: bool = False,
    core: str = "codec",
    rms_uv: float | None = None,
    settings: Mapping[str, object] | None = None,
    progress: Progress = lambda samples: None,
) -> Summary:
    """Write every lead of `record` to an `.ecgz` file. With no other argument it is lossless.

    Args:
        prdn, prd, prd_raw: A bound, in percent, that each lead keeps. Lossless where nothing else keeps it.
        step: The quantiser's step in ADC codes, as the hardware takes it. It bounds nothing.
        rms_uv: The same, on the RMS error in microvolts.
        core: `codec`, or `beatcodec`, whose files are smaller.
        paper: Use the paper's compressor instead of the codec.
        settings: Changes to the core's spec, or with `paper` to the compressor's.
        progress: Called with a number of samples as they are read. The record is read at least twice.
    """
    record = as_record(record)
    path, settings = Path(path), dict(settings or {})
    if step is not None:
        settings["step"] = step
    bound = _choose_bound({"prdn": prdn, "prd": prd, "prd_raw": prd_raw, "rms_uv": rms_uv}, paper or "step" in settings)
    if core not in CODECS:
        raise unknown_name("core to compress with", core, CODECS)
    if paper and core != "codec":
        raise InputError(f"choose the paper's scheme or {core}, not both")
    scheme = SCHEMES["paper" if paper else core]
    refuse_overwrite(path, [record])
    Header(record.name, record.fs, record.length, record.leads, scheme.spec_type())  # Refuses what is too long, unread.
    leads = Leads.scan(record, progress)
    header = Header(record.name, record.fs, record.length, record.leads, _fit_spec(scheme, leads, settings))

    with atomic_path(path) as scratch:
        steps, sizes, errors = _write_frames(scratch, header, leads, bound)
        summaries = tuple(
            LeadSummary(
                lead.name,
                step,
                record.length * lead.adc_bits / (8 * size),
                cr_pins=header.spec.cr_pins(lead.adc_bits) if isinstance(header.spec, CompressorSpec) else None,
                missing=record.length - reference.count,
                **reference.measures(error),
            )
            for lead, step, size, error, reference in zip(
                record.leads, steps, sizes, errors, leads.references, strict=True
            )
        )
        if bound and any(map(operator.gt, errors, leads.allowed_errors(bound))):
            raise EcgrtlError(f"the decoded file missed its bound, so {record.name} changed while it was being read")
        size = scratch.stat().st_size
    return Summary(header.scheme.name, record.length, size, compression_ratio(header, size), summaries)


def _missing(stretches: Sequence[Stretch]) -> Bools | None:
    if all(stretch.missing is None for stretch in stretches):
        return None
    none = np.zeros(len(stretches[0].samples), bool)
    return np.column_stack([none if stretch.missing is None else stretch.missing for stretch in stretches])


def _write_frames(
    path: Path, header: Header, leads: Leads, bound: Bound | None
) -> tuple[Sequence[float | None], list[float], list[float]]:
    """Write the file. Returns each lead's step, its bytes with its share of the header, and the energy of its error."""
    count = len(header.leads)
    # The frames are read twice over: by the encoder, which may look ahead, and to compare with what that gives.
    to_encode, originals = columns(([row, row] for row in leads.frames(header.frame_length)), 2)
    encoding = header.scheme.encode(leads, to_encode, bound)

    with path.open("wb") as file:
        sizes, errors = [file.write(header.to_bytes()) / count] * count, [0.0] * count
        for index, (row, stretches) in enumerate(zip(encoding.rows, originals, strict=True)):
            for group, (body, decoded, shares) in zip(header.groups.values(), row, strict=True):
                missing = _missing(stretches[group.start : group.stop])
                size = file.write(Frame(group.start, index, len(decoded), body, missing).to_bytes())
                for lead, samples, share in zip(group, decoded.reshape(len(decoded), -1).T, shares, strict=True):
                    sizes[lead] += share * size
                    errors[lead] += stretches[lead].error_energy(samples)
    if saturations := sum(sum(model.saturations.values()) for model in encoding.counters):
        warnings.warn(f"{saturations} values overflowed the encoder's words; wider ones would help", InputWarning, 3)
    return encoding.steps, sizes, errors
