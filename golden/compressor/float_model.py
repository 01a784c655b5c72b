"""The compressor and its decoder in floating point: the paper's figures 2 and 3, with nothing rounded."""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.blocks.float_fir import FloatFir
from ecgrtl.golden.blocks.lpc import fit_predictors
from ecgrtl.golden.blocks.schedule import PredictorSchedule
from ecgrtl.golden.blocks.wavelets import analysis_lowpass, synthesis_lowpass
from ecgrtl.golden.compressor.spec import DECIMATION, RESET_PREDICTOR, CompressorSpec
from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError


def _schedule(spec: CompressorSpec) -> PredictorSchedule:
    return PredictorSchedule(np.pad([RESET_PREDICTOR], (0, spec.order - 1)), spec.block_length)


class FloatCompressor:
    """The streaming encoder. Only `order`, `block_length` and `wavelet` of the spec matter."""

    def __init__(self, spec: CompressorSpec | None = None) -> None:
        self.spec = spec = spec or CompressorSpec()
        self._schedule = _schedule(spec)
        self._taps = analysis_lowpass(spec.wavelet)
        self._lpc_fir = FloatFir(np.zeros(spec.order + 1))
        self._lowpass_firs = FloatFir(self._taps), FloatFir(self._taps)
        self._count = 0

    def load(self, predictors: ArrayLike) -> None:
        """Queue one row of coefficients for each block that has yet to start."""
        self._schedule.load(np.atleast_2d(np.asarray(predictors, dtype=np.float64)))

    def process(self, samples: ArrayLike) -> Floats:
        """The second-level approximation of the residual: one value for every fourth sample."""
        signal = as_signal(samples)
        band = signal.copy()
        for start, stop, sets in self._schedule.advance(len(signal)):
            blocks = (array[start:stop].reshape(len(sets), -1) for array in (signal, band))
            for predictor, block, residual in zip(sets, *blocks, strict=True):
                self._lpc_fir.taps = np.array([0, *predictor])
                residual -= self._lpc_fir(block)
        for level, lowpass_fir in enumerate(self._lowpass_firs):
            band = lowpass_fir(band)[1 - (self._count >> level) % 2 :: 2]
        self._count += len(signal)
        return band


@numba.njit(cache=True, nogil=True)
def _add_predictions(line: Floats, sets: Floats) -> None:
    """The all-pole filter, in place. `line` is one set's worth of earlier samples, and then a block for each set."""
    blocks, order = sets.shape
    length = (len(line) - order) // blocks
    for block in range(blocks):
        predictor, window = sets[block], line[block * length :]
        previous = window[order - 1]
        for n in range(length):
            total = window[n + order]
            for age in range(1, order):
                total += predictor[age] * window[n + (order - 1 - age)]
            window[n + order] = previous = total + predictor[0] * previous


class FloatDecompressor:
    """The streaming decoder. Its output lines up with the encoder's input."""

    def __init__(self, spec: CompressorSpec | None = None) -> None:
        self.spec = spec = spec or CompressorSpec()
        self._schedule = _schedule(spec)
        taps = synthesis_lowpass(spec.wavelet)
        self._lowpass_firs = [(FloatFir(taps[0::2]), FloatFir(taps[1::2])) for _ in range(2)]
        self._history: Floats = np.zeros(spec.order)
        self._to_skip = spec.delay - (DECIMATION - 1)

    def load(self, predictors: ArrayLike) -> None:
        """Queue the rows that the encoder was given."""
        self._schedule.load(np.atleast_2d(np.asarray(predictors, dtype=np.float64)))

    def process(self, coefficients: ArrayLike) -> Floats:
        band = as_signal(coefficients)
        for even_fir, odd_fir in self._lowpass_firs:  # With a zero after each value, the taps take turns.
            band = np.stack([even_fir(band), odd_fir(band)], axis=1).ravel()
        residual, self._to_skip = band[self._to_skip :], max(self._to_skip - len(band), 0)
        line, order = np.concatenate([self._history, residual]), self.spec.order
        for start, stop, sets in self._schedule.advance(len(residual)):
            _add_predictions(line[start : stop + order], np.ascontiguousarray(sets))
        self._history = line[len(residual) :].copy()
        return line[order:]


@dataclass(frozen=True, eq=False)
class FloatCompressed:
    """A whole signal after the float encoder."""

    spec: CompressorSpec
    length: int
    predictors: Floats
    coefficients: Floats


def compress_float(samples: ArrayLike, spec: CompressorSpec | None = None) -> FloatCompressed:
    """Fit a predictor to each block and encode. The last sample is held until the filters have emptied."""
    signal = as_signal(samples)
    if not len(signal):
        raise InputError("there are no samples to compress")
    encoder = FloatCompressor(spec)
    spec = encoder.spec
    predictors = fit_predictors(signal, spec.order, spec.block_length)
    encoder.load(predictors)
    coefficients = encoder.process(np.pad(signal, (0, spec.flush_length(len(signal))), "edge"))
    return FloatCompressed(spec, len(signal), predictors, coefficients)


def decompress_float(compressed: FloatCompressed) -> Floats:
    """The reconstruction, as long as the original and not rounded."""
    decoder = FloatDecompressor(compressed.spec)
    decoder.load(compressed.predictors)
    return decoder.process(compressed.coefficients)[: compressed.length]
