"""The compressor in integers. The RTL gives these very bits."""

from dataclasses import dataclass

import numpy as np
from fxpmath import Fxp

from ecgrtl.golden.blocks.fir import DecimatingFir
from ecgrtl.golden.blocks.lpc import fit_predictors, quantise_predictors
from ecgrtl.golden.blocks.predictor import Predictor
from ecgrtl.golden.compressor.spec import CompressorSpec
from ecgrtl.golden.fixed.fxp import Codes, Samples, as_codes, like, to_fxp
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.support.arrays import Ints, in_pieces
from ecgrtl.golden.support.errors import InputError


class FixedCompressor:
    """The streaming encoder. It takes integer codes or an `Fxp`, and returns the same kind."""

    def __init__(self, spec: CompressorSpec | None = None) -> None:
        self.spec = spec = spec or CompressorSpec()
        self._lpc_fir = Predictor(np.array(spec.reset_predictor), spec.block_length)
        self._lowpass_fir1 = DecimatingFir(spec.lowpass.codes)
        self._lowpass_fir2 = DecimatingFir(spec.lowpass.codes)
        self._quantisers = [Quantiser(point) for point in spec.points]

    @property
    def saturations(self) -> dict[str, int]:
        """How many values have not fitted so far, at each quantisation point."""
        return {quantiser.point.name: quantiser.saturations for quantiser in self._quantisers}

    def load(self, predictors: Samples) -> None:
        """Queue one row of coefficients for each block that has yet to start."""
        self._lpc_fir.schedule.load(as_codes(predictors, self.spec.lpc_format, "LPC coefficient", ndim=2))

    def process(self, samples: Samples) -> Codes:
        """The second-level approximation of the residual: one code for every fourth sample."""
        coefficients = in_pieces(self._encode, as_codes(samples, self.spec.input_format))
        return like(samples, coefficients, self.spec.output_format)

    def _encode(self, samples: Ints) -> Ints:
        return self._quantisers[-1](self.output_sums(samples), source="approximation")

    def output_sums(self, samples: Ints) -> Ints:
        """Encode codes up to the last rounding. Specs that differ only from there on can share these sums."""
        to_residual, to_approximation, _ = self._quantisers
        prediction = tap("prediction", self._lpc_fir(samples), self.spec.prediction_format)
        residual = to_residual((samples << self.spec.lpc_format.frac) - prediction)
        approximation = to_approximation(self._lowpass_fir1(residual), source="residual")
        return self._lowpass_fir2(approximation)


@dataclass(frozen=True, eq=False)
class Compressed:
    """A whole signal after the fixed-point encoder. The arrays hold codes in the spec's formats."""

    spec: CompressorSpec
    length: int
    predictors: Ints
    coefficients: Ints
    saturations: dict[str, int]

    def to_fxp(self) -> Fxp:
        """The coefficients as an `Fxp` array."""
        return to_fxp(self.coefficients, self.spec.output_format)


def block_predictors(samples: Ints, spec: CompressorSpec) -> Ints:
    """A quantised, stable predictor for each block."""
    return quantise_predictors(fit_predictors(samples, spec.order, spec.block_length), spec.lpc_format)


def compress_fixed(
    samples: Samples, spec: CompressorSpec | None = None, *, predictors: Samples | None = None
) -> Compressed:
    """Encode a whole signal, holding its last sample until the filters have emptied.

    Each block gets the predictor that fits it, unless `predictors` gives the rows to use.
    """
    encoder = FixedCompressor(spec)
    spec = encoder.spec
    codes = as_codes(samples, spec.input_format)
    if not len(codes):
        raise InputError("there are no samples to compress")
    if predictors is None:
        predictors = block_predictors(codes, spec)
    predictors = as_codes(predictors, spec.lpc_format, "LPC coefficient", ndim=2)
    encoder.load(predictors)
    flush = np.full(spec.flush_length(len(codes)), codes[-1])
    coefficients = np.concatenate([encoder.process(codes), encoder.process(flush)])
    return Compressed(spec, len(codes), predictors, coefficients, encoder.saturations)
