"""For each quantisation point: what could come to it, what did, and how much of the output's error it makes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ecgrtl.golden.fixed.formats import QuantisationPoint, Range
from ecgrtl.golden.fixed.quantiser import Quantiser, shift_right
from ecgrtl.golden.fixed.stages import injected
from ecgrtl.golden.metrics.distortion import energy
from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.hdl.cores import describe
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.sweep.cores import meter_type
from ecgrtl.scripts.sweep.meter import Meter
from ecgrtl.scripts.workers import Workers

Span = tuple[float, float]


@dataclass(frozen=True)
class WordUse:
    """One source of error. Spans are real values, before overflow. Rounded constants have only a share."""

    point: str
    error_share: float  #: Percent of the summed error energies, each measured with all other words wide.
    format: str | None = None
    holds: Span | None = None
    worst_case: Span | None = None
    seen: Span | None = None
    unused_bits: int | None = None  #: Top bits that no value needed. Negative if that many more were needed.


def _seen(meter: Meter[Any], spec: Spec) -> dict[str, Range]:
    seen: dict[str, Range] = {}

    def watch(point: QuantisationPoint, exact: Ints, codes: Ints) -> Ints:
        if exact.size:
            span = Range(int(exact.min()), int(exact.max()))
            seen[point.name] = seen.get(point.name, span) | span
        return codes

    with injected(watch):
        meter.model_output(spec)
    return seen


def _with_one_narrow(meter: Meter[Any], wide: Spec, narrow: QuantisationPoint) -> Floats:
    """The output of the wide model when one point rounds and overflows as the narrow one does."""

    def quantise(point: QuantisationPoint, exact: Ints, codes: Ints) -> Ints:
        if point.name != narrow.name:
            return codes
        coarse = Quantiser(replace(narrow, source=point.source)).quantise(exact)
        return shift_right(coarse, narrow.target.frac - point.target.frac, point.rounding)

    with injected(quantise):
        return meter.model_output(wide)


def _examine(record: Record, spec: Spec) -> tuple[dict[str, Range], dict[str, float]]:
    """The exact codes that came to each point, and the energy of the output error that each source makes alone."""
    meter = meter_type(spec.core).of(record)
    wide, points = meter.wide(spec), describe(spec).points
    if wide == spec:  # With nothing wider to compare with, only a lone point's share is known.
        return _seen(meter, spec), {point.name: 1.0 if len(points) == 1 else math.nan for point in points}
    exact = meter.model_output(wide)
    errors = {point.name: energy(_with_one_narrow(meter, wide, point) - exact) for point in points}
    for name in meter.constant_widths:
        rounded = wide.replace(**{name: min(getattr(spec, name), getattr(wide, name))})
        errors[name] = energy(meter.model_output(rounded) - exact)
    return _seen(meter, spec), errors


def _word_use(point: QuantisationPoint, worst: Range, seen: Sequence[Range], share: float) -> WordUse:
    def real(span: Range, frac: int) -> Span:
        return span.low * 2.0**-frac, span.high * 2.0**-frac

    source, target = point.source, point.target
    use = WordUse(point.name, share, str(target), real(target.range, target.frac), real(worst, source.frac))
    if not seen:
        return use
    span = Range(min(each.low for each in seen), max(each.high for each in seen))
    needed = Range(*shift_right(np.array([span.low, span.high]), point.dropped_bits, point.rounding).tolist())
    return replace(use, seen=real(span, source.frac), unused_bits=target.bits - needed.bits)


def word_uses(spec: Spec, records: Sequence[Record], workers: Workers | None = None) -> list[WordUse]:
    """A row for each quantisation point in signal order, and then for each width that rounds constants."""
    core = describe(spec)
    if not core.points:
        return []
    found = (workers or Workers(1)).map(partial(_examine, spec=spec), records, "Measuring ranges")
    energies = {name: sum(errors[name] for _, errors in found) for name in found[0][1]}
    shares = {name: 100 * each / (sum(energies.values()) or 1) for name, each in energies.items()}
    worst, uses = core.point_ranges(), []
    for point in core.points:
        seen = [spans[point.name] for spans, _ in found if point.name in spans]
        uses.append(_word_use(point, worst.get(point.name, point.source.range), seen, shares.pop(point.name)))
    return uses + [WordUse(name, share) for name, share in shares.items()]


def ranges_table(uses: Sequence[WordUse], label: str) -> Table:
    def span_text(span: Span | None) -> str:
        return " to ".join(f"{end:,.0f}" if abs(end) >= 1e6 else f"{end:,.7g}" for end in span) if span else "–"

    rows = [
        (
            use.point,
            use.format or "constants",
            *map(span_text, (use.holds, use.worst_case, use.seen)),
            math.nan if use.unused_bits is None else use.unused_bits,
            round(use.error_share, 1),
        )
        for use in uses
    ]
    caption = (
        f"Ranges at {label}. Unused bits are at the top of the word; a negative number is the bits that overflow "
        "lacked. A share is of the error from word lengths: widen the word with the largest."
    )
    return Table(("point", "format", "holds", "worst case", "seen", "unused bits", "error share, %"), rows, caption)
