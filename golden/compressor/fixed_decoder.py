"""The compressor's decoder in integers, so that a file decodes to the same codes on every machine."""

import numpy as np

from ecgrtl.golden.blocks.all_pole import AllPoleFilter
from ecgrtl.golden.blocks.fir import InterpolatingFir
from ecgrtl.golden.compressor.fixed_model import Compressed
from ecgrtl.golden.compressor.spec import DECIMATION, CompressorSpec
from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.fxp import Codes, Samples, as_codes, like
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.support.arrays import Ints, in_pieces


class FixedDecompressor:
    """The streaming decoder. Its output lines up with the encoder's input."""

    def __init__(self, spec: CompressorSpec | None = None) -> None:
        self.spec = spec = spec or CompressorSpec()
        *lowpass_points, sample_point = spec.decoder_points
        self._stages = [(InterpolatingFir(spec.synthesis_lowpass.codes), Quantiser(point)) for point in lowpass_points]
        self.all_pole = AllPoleFilter(np.array(spec.reset_predictor), spec.block_length, sample_point)
        self._to_sample = Quantiser(
            QuantisationPoint("sample", sample_point.target, spec.input_format, "half_up", "saturate")
        )
        # The first coefficient belongs to the fourth sample, so part of the delay has already passed.
        self._to_skip = spec.delay - (DECIMATION - 1)

    def load(self, predictors: Samples) -> None:
        """Queue the rows that the encoder was given."""
        self.all_pole.schedule.load(as_codes(predictors, self.spec.lpc_format, "LPC coefficient", ndim=2))

    def process(self, coefficients: Samples) -> Codes:
        """Samples, rounded to the nearest code and held within the input's range."""
        codes = as_codes(coefficients, self.spec.output_format, "coefficient")
        return like(coefficients, in_pieces(self.process_up_to, codes, piece=1 << 12), self.spec.input_format)

    def process_up_to(self, band: Ints, count: int | None = None) -> Ints:
        """Decode codes as `process` does. With `count` it stops after that many samples, and cannot go on."""
        for lowpass_fir, quantiser in self._stages:
            band = quantiser(lowpass_fir(band))
        residual, self._to_skip = band[self._to_skip :], max(self._to_skip - len(band), 0)
        return self._to_sample(self.all_pole(residual[:count]))


def decompress_fixed(compressed: Compressed) -> Ints:
    """The reconstruction in codes, as long as the original."""
    decoder = FixedDecompressor(compressed.spec)
    decoder.load(compressed.predictors)
    return decoder.process(compressed.coefficients)[: compressed.length]
