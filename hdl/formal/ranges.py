"""Worst-case range analysis: the least and greatest value of each register that holds a product or a sum.

The ranges come from the formats and taps in the spec, never from the widths that the RTL gave those registers.
They serve twice: as the invariants that induction needs, and as a proof by themselves where a solver cannot finish.
"""

from collections.abc import Callable, Iterable
from typing import Any

from ecgrtl.golden.codec.contexts import ORDER, WEIGHT_BITS, WEIGHT_FRAC
from ecgrtl.golden.fixed.formats import QFormat, Range
from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.rhythm.spec import MEMORY
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.tkeo.spec import teager_range
from ecgrtl.hdl.codec.shapes import Shapes

#: By the end of the register's path: its block, a dot, and its name.
Ranges = dict[str, Range]


def _hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*((each.low, each.high) for each in ranges), strict=True)
    return Range(min(lows), max(highs))


def _teager(word: QFormat) -> Ranges:
    product = word.range * word.range
    return {
        "teager.square": Range(0, product.high),
        "teager.neighbours": product,
        "teager.o__payload": teager_range(word),
    }


def _tkeo(spec: Any) -> Ranges:
    return _teager(spec.input_format) | {"window_sum.o__payload": spec.energy_range * spec.window}


def _ctkeo(spec: Any) -> Ranges:
    product = spec.input_format.range * spec.input_format.range
    products = {f"teager.{name}": product for name in ("middle", "forward", "backward")}
    return products | {"teager.o__payload": spec.energy_range, "window_sum.o__payload": spec.energy_range * spec.window}


def _compressor(spec: Any) -> Ranges:
    product, data, taps = spec.input_format.range * spec.lpc_format.range, spec.data_format.range, spec.lowpass.codes
    residual = spec.input_format.range * (1 << spec.lpc_format.frac) - product * spec.order
    return {
        **{f"lpc_fir.product{n}": product for n in range(spec.order)},
        "lpc_fir.o__payload": product * spec.order,
        "subtractor.o__payload": residual,
        **{f"lowpass_fir{stage}.partial_sum{n}": data.filtered(taps[n:]) for stage in "12" for n in range(len(taps))},
        # Every term's range holds zero, so that of a whole sum holds each sum on the way to it.
        "datapath.fir.total": _hull([residual, data.filtered(taps)]),
    }


def _codec(spec: Any) -> Ranges:
    terms, half = QFormat(WEIGHT_BITS).range * Shapes(spec).difference.range, 1 << WEIGHT_FRAC - 1
    return {
        "wavelet.fir.total": _hull(spec.data_format.range.filtered(taps.codes) for taps in spec.analysis),
        "predictor.total": terms * ORDER + Range(half, half),
    }


def _qrs(spec: Any) -> Ranges:
    sample, lengths = spec.input_format.range, spec.lengths
    magnitude = Range(0, -spec.energy_point.target.low)
    sums = {"lowpass.total": (sample - sample) * lengths.lowpass, "smoothing.total": magnitude * lengths.smoothing}
    return _teager(spec.band_format) | sums


def _rhythm(spec: Any) -> Ranges:
    intervals, widths = Range(0, spec.limits.asystole) * MEMORY, EVENT_FORMATS["width"].range * MEMORY
    return {"recent_sum": intervals, "beat_map.rr_sum": intervals, "beat_map.width_sum": widths}


def _lpc(spec: Any) -> Ranges:
    product = spec.input_format.range * spec.input_format.range
    return {f"autocorrelator.sum{spec.order}": product * spec.block_length}


_ANALYSES: dict[str, Callable[[Any], Ranges]] = {
    "compressor": _compressor,
    "tkeo": _tkeo,
    "ctkeo": _ctkeo,
    "codec": _codec,
    "lpc": _lpc,
    "qrs": _qrs,
    "rhythm": _rhythm,
    "standalone": lambda spec: _compressor(spec.compressor) | _lpc(spec.lpc),
    "monitor": lambda spec: _codec(spec.codec) | _qrs(spec.qrs) | _rhythm(spec.rhythm),
}


def worst_cases(spec: Spec) -> Ranges:
    return _ANALYSES[spec.core](spec) if spec.core in _ANALYSES else {}
