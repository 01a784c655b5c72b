"""The decoder for one whole frame, with each rounding fused into its filter. It gives `FixedDecompressor`'s codes.

A sweep decodes every frame at every point, and the streaming decoder's many small passes took most of its time.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.blocks.all_pole import recurse
from ecgrtl.golden.compressor.spec import DECIMATION, CompressorSpec
from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.quantiser import rounding_terms
from ecgrtl.golden.support.arrays import Ints

Words = NDArray[np.signedinteger[Any]]

#: Bits to drop, the two `rounding_terms`, and the least and greatest code.
Rounding = tuple[int, int, int, int, int]

#: The even and the odd taps, oldest first, and the rounding of their sums.
Interpolator = tuple[tuple[int, ...], tuple[int, ...], Rounding]


def _rounding(point: QuantisationPoint) -> Rounding:
    shift = max(point.dropped_bits, 0)
    return shift, *rounding_terms(shift, point.rounding), point.target.low, point.target.high


def _interpolator(taps: tuple[int, ...], point: QuantisationPoint) -> Interpolator:
    """Split the taps into even and odd. Where the target has the finer step, they also make the shift to the left."""
    scaled = [int(tap) << max(-point.dropped_bits, 0) for tap in taps]
    return tuple(reversed(scaled[0::2])), tuple(reversed(scaled[1::2])), _rounding(point)


@numba.njit(cache=True, nogil=True, inline="always")
def _rounded(total: int, rounding: Rounding) -> int:
    shift, bias, to_even, low, high = rounding
    shift &= 63  # The mask tells the compiler that the shift is in range.
    if to_even:
        total += (total >> shift) & 1
    return min(max((total + bias) >> shift, low), high)


@numba.njit(cache=True, nogil=True)
def _interpolate(line: Words, stage: Interpolator, doubled: Words) -> None:
    even_taps, odd_taps, rounding = stage
    word = line.dtype.type
    for n in range(len(doubled) // 2):
        even = odd = 0
        for offset in range(len(even_taps)):
            even += np.int64(word(even_taps[offset])) * line[n + offset]
            odd += np.int64(word(odd_taps[offset])) * line[n + offset]
        doubled[2 * n], doubled[2 * n + 1] = _rounded(even, rounding), _rounded(odd, rounding)


@numba.njit(cache=True, nogil=True)
def _residual(coefficients: Ints, first: Interpolator, second: Interpolator, scratch: Words, residual: Ints) -> None:
    """Fills `residual` from empty filters, whose two delay lines are kept in `scratch`."""
    held, count = len(first[0]) - 1, len(coefficients)
    line, approximation = scratch[: held + count], scratch[held + count : 2 * held + 3 * count]
    line[:held] = approximation[:held] = 0
    incoming = line[held:]
    for n in range(count):
        incoming[n] = coefficients[n]
    _interpolate(line, first, approximation[held:])
    _interpolate(approximation, second, residual[: DECIMATION * count])


@numba.njit(cache=True, nogil=True)
def _to_samples(words: Ints, rounding: Rounding) -> Ints:
    samples = np.empty_like(words)
    for n in range(len(words)):
        samples[n] = _rounded(words[n], rounding)
    return samples


class FrameDecoder:
    def __init__(self, spec: CompressorSpec) -> None:
        *lowpass_points, sample_point = spec.decoder_points
        taps = spec.synthesis_lowpass
        self._block_length, self._order = spec.block_length, spec.order
        self._first, self._second = (_interpolator(taps.codes, point) for point in lowpass_points)
        self._all_pole = tuple(range(spec.order)), *_rounding(sample_point)
        to_sample = QuantisationPoint("sample", sample_point.target, spec.input_format, "half_up", "saturate")
        self._to_sample = _rounding(to_sample)
        # The first coefficient belongs to the fourth sample, so part of the delay has already passed.
        self._skip = spec.delay - (DECIMATION - 1)
        # Processors multiply vectors of 32-bit words into 64 bits several times as fast as those of 64.
        tap_bits = taps.format.bits - min(0, *(point.dropped_bits for point in lowpass_points))
        self._word = np.int32 if max(tap_bits, spec.output_bits, sample_point.target.bits) <= 32 else np.int64

    def __call__(self, history: Ints, predictors: Ints, coefficients: Ints, count: int) -> tuple[Ints, Ints]:
        """Decode a frame. Returns its `count` samples, and the all-pole filter's history after them."""
        order = self._order
        residual = np.empty(order + DECIMATION * len(coefficients), np.int64)
        scratch = np.empty(2 * len(self._first[0]) + 3 * len(coefficients), self._word)
        _residual(coefficients, self._first, self._second, scratch, residual[order:])
        line = residual[self._skip : self._skip + order + count]
        line[:order] = history
        blocks, rest = divmod(count, self._block_length)
        whole = count - rest
        if blocks:
            recurse(line[: order + whole], predictors[:blocks], *self._all_pole)
        if rest:
            recurse(line[whole:], predictors[blocks : blocks + 1], *self._all_pole)
        return _to_samples(line[order:], self._to_sample), line[-order:].copy()
