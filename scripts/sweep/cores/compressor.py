"""Measuring the paper's compressor."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.arrays import Floats, Ints, in_pieces
from ecgrtl.golden.compressor import (
    Compressed,
    CompressorSpec,
    FixedCompressor,
    compress_float,
    decompress_float,
)
from ecgrtl.golden.compressor.fixed_model import block_predictors
from ecgrtl.golden.compressor.packing import Packer, cr_paper
from ecgrtl.golden.fixed import Quantiser
from ecgrtl.golden.metrics import sqnr_db
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.scripts.sweep.meter import Measures, saturation_counts
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot


def _before_output(spec: CompressorSpec) -> CompressorSpec:
    """The same spec for all that differ only from the last rounding on. Its output is the narrowest there is."""
    frac = min(max(spec.data_format.frac, -16), 0)
    return spec.replace(output_bits=2, output_frac=frac, decoder_frac=4, arch="parallel")


class CompressorMeter(ReconstructionMeter[CompressorSpec]):
    spec_type = CompressorSpec
    default_vary: ClassVar = {"output_frac": "-2:3", "coef_bits": "6:12:2"}
    goals = ("prdn", "sqnr_db")
    shown = ("cr", "cr_paper", "prdn", "worst_prdn", "worst_record", "prd", "prd_raw", "sqnr_db", "saturations")
    definitions = (
        f"{ReconstructionMeter.definitions} cr_paper is the paper's equation 17, which counts no side information. "
        "sqnr_db compares the encoder's output with the float model's."
    )

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._float_result = lru_cache(8)(self._run_float)
        self._predictors = lru_cache(32)(self._fit)
        self._sums = lru_cache(1)(self._filter)

    @classmethod
    def shared_stage(cls, spec: CompressorSpec) -> str:
        return repr(_before_output(spec))

    @classmethod
    def word_lengths(cls, spec: CompressorSpec) -> dict[str, int]:
        names = "lpc_bits", "coef_bits", "data_bits", "output_bits", "output_frac"
        return {name: getattr(spec, name) for name in names}

    def measure(self, spec: CompressorSpec) -> Measures:
        compressed, bodies, reconstruction = self._round_trip(spec)
        shape = CompressorSpec(order=spec.order, block_length=spec.block_length, wavelet=spec.wavelet)
        exact, float_prdn = self._float_result(shape)
        scale = 1 << self.lead.shift(spec.input_bits)
        return {
            "cr": self.ratio(spec, bodies),
            "cr_paper": cr_paper(compressed, self.channel.adc_bits),
            **asdict(self.original.distortion(reconstruction)),
            "sqnr_db": sqnr_db(exact, compressed.coefficients * (scale * 2.0**-spec.output_frac)),
            "float_prdn": float_prdn,
            **saturation_counts(compressed.saturations),
        }

    def example(self, spec: CompressorSpec, label: str) -> "Plot":
        return self.overlay(self._round_trip(spec)[2], label)

    def _round_trip(self, spec: CompressorSpec) -> tuple[Compressed, Sequence[bytes], Ints]:
        predictors, sums, saturations = self._sums(_before_output(spec))
        to_output = Quantiser(spec.output_point)
        coefficients = to_output(sums)
        saturations = saturations | {to_output.point.name: to_output.saturations}
        compressed = Compressed(spec, len(self.signal), predictors, coefficients, saturations)
        frames = Packer(spec).pack(compressed.predictors, compressed.coefficients, compressed.length)
        bodies, decoded = zip(*frames, strict=True)
        return compressed, bodies, self.to_codes(np.concatenate(decoded), spec.input_bits)

    def _filter(self, spec: CompressorSpec) -> tuple[Ints, Ints, dict[str, int]]:
        shift = self.lead.shift(spec.input_bits)
        fitting = CompressorSpec(order=spec.order, block_length=spec.block_length, lpc_bits=spec.lpc_bits)
        predictors, encoder = self._predictors(fitting, shift), FixedCompressor(spec)
        encoder.load(predictors)
        samples = np.pad(self.signal >> shift, (0, spec.flush_length(len(self.signal))), "edge")
        return predictors, in_pieces(encoder.output_sums, samples), encoder.saturations

    def _fit(self, spec: CompressorSpec, shift: int) -> Ints:
        return block_predictors(self.signal >> shift, spec)

    def _run_float(self, spec: CompressorSpec) -> tuple[Floats, float]:
        compressed = compress_float(self.signal, spec)
        reconstruction = decompress_float(compressed) + self.channel.adc_zero
        return compressed.coefficients, self.original.distortion(reconstruction).prdn


METER = CompressorMeter
