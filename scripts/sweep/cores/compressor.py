"""Measuring the paper's compressor."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.compressor import (
    Compressed,
    CompressorSpec,
    FixedCompressor,
    compress_fixed,
    compress_float,
    decompress_fixed,
    decompress_float,
)
from ecgrtl.golden.compressor.fixed_model import block_predictors
from ecgrtl.golden.compressor.float_model import FloatCompressed
from ecgrtl.golden.compressor.packing import Packer, cr_paper
from ecgrtl.golden.compressor.spec import LPC_INTEGER_BITS
from ecgrtl.golden.fixed import Quantiser
from ecgrtl.golden.metrics import Distortion, sqnr_db
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.support.arrays import Floats, Ints, in_pieces
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.sweep.meter import Measures, saturation_counts
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter, taps_off
from ecgrtl.scripts.sweep.target import Target

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

#: Wide words: the integer bits that they have over the input, their fraction bits, and the width of a tap.
_WIDE_GROWTH_BITS, _WIDE_FRAC, _WIDE_COEF_BITS = 4, 10, 18


@lru_cache(1024)
def _before_output(spec: CompressorSpec) -> CompressorSpec:
    """Reset what comes after the last filter, so that specs which share their filters' sums compare equal."""
    frac = min(max(spec.data_format.frac, -16), 0)
    return spec.replace(output_bits=2, output_frac=frac, decoder_frac=4, arch="parallel")


def _frames(compressed: Compressed) -> Iterator[tuple[bytes, Ints]]:
    return Packer(compressed.spec).pack(compressed.predictors, compressed.coefficients, compressed.length)


class CompressorMeter(ReconstructionMeter[CompressorSpec]):
    spec_type = CompressorSpec
    default_vary: ClassVar = {"output_frac": "-2:3", "coef_bits": "6:12:2"}
    rate_setting = "output_frac"
    constant_widths = ("coef_bits",)
    goals = ("prdn", "sqnr_db")
    shown = (
        "cr",
        "cr_pins",
        "cr_paper",
        "prdn",
        "worst_prdn",
        "worst_record",
        "prd",
        "prd_raw",
        "sqnr_db",
        "saturations",
    )
    definitions = (
        f"{ReconstructionMeter.definitions} That needs packing which the RTL does not do: cr_pins counts the words as "
        "m_axis carries them. cr_paper is the paper's equation 17, which counts no side information. "
        "sqnr_db compares the encoder's output with the float model's."
    )

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._float_result = lru_cache(8)(self._run_float)
        self._predictors = lru_cache(32)(self._fit)
        self._flushed = lru_cache(1)(self._flush)
        self._sums = lru_cache(1)(self._filter)

    @classmethod
    def shared_stage(cls, spec: CompressorSpec) -> str:
        return repr(_before_output(spec))

    @classmethod
    def word_lengths(cls, spec: CompressorSpec) -> dict[str, int]:
        names = "lpc_bits", "coef_bits", "data_bits", "data_frac", "output_bits", "output_frac"
        return {name: getattr(spec, name) for name in names} | {"data_frac": spec.data_format.frac}

    @classmethod
    def wide(cls, spec: CompressorSpec) -> CompressorSpec:
        """Widen every word. `lpc_bits` stays, since the decoder has the same rounded predictors and undoes them."""
        integer_bits, frac = spec.input_bits + _WIDE_GROWTH_BITS, max(_WIDE_FRAC, spec.output_frac)
        narrow = spec.replace(coef_bits=2, data_bits=integer_bits, data_frac=0, output_bits=integer_bits, output_frac=0)
        for kept in range(frac, 0, -1):
            with suppress(InputError):  # The models' 64 bits leave a very wide input fewer fraction bits.
                bits = integer_bits + kept
                words = narrow.replace(data_bits=bits, data_frac=kept, output_bits=bits, output_frac=kept)
                return words.replace(coef_bits=_WIDE_COEF_BITS)
        return narrow.widened(coef_bits=_WIDE_COEF_BITS)

    @classmethod
    def wide_at_same_rate(cls, spec: CompressorSpec) -> CompressorSpec:
        bits = max(spec.input_bits + _WIDE_GROWTH_BITS + spec.output_frac, 2)
        try:
            return cls.wide(spec).replace(output_bits=bits, output_frac=spec.output_frac)
        except InputError:  # The spec is already near the most that the models hold.
            return spec

    @classmethod
    def starts(cls, spec: CompressorSpec) -> list[CompressorSpec]:
        """List wide specs with predictors of several widths.

        An offset or a high rate puts poles near 1. Finer predictors place them better; the coarsest have none.
        """
        wide = cls.wide(spec)
        coarser = (wide.replace(lpc_bits=bits) for bits in range(LPC_INTEGER_BITS, spec.lpc_bits))
        return [wide, wide.widened(lpc_bits=_WIDE_COEF_BITS), *coarser]

    def at_target(self, spec: CompressorSpec, target: Target) -> CompressorSpec:
        """Find the coarsest `output_frac` that keeps the target. Each bit halves the step, so it often does better."""
        allowed, errors = spec.setting("output_frac"), {}
        coarsest = max(-min(self.lead.needed_bits, spec.input_bits), int(allowed.low))
        for frac in range(coarsest, int(allowed.high) + 1):
            try:
                trial = spec.replace(output_frac=frac)
            except InputError:
                continue
            compressed, _, distortion = self._round_trip(trial)
            errors[trial] = getattr(distortion, target.measure)
            if errors[trial] <= target.bound:
                return trial
            overflowing = compressed.saturations["output"] and errors[trial] > min(errors.values())
            if overflowing or frac >= max(spec.data_format.frac + _WIDE_GROWTH_BITS, 0):
                break
        return min(errors, key=errors.__getitem__, default=spec)

    def cr(self, spec: CompressorSpec) -> float:
        return self.ratios(spec, [body for body, _ in _frames(self._compress(spec))])["cr"]

    def model_output(self, spec: CompressorSpec) -> Floats:
        """Run the model and then the float decoder, which amplifies some errors far more than others and adds none."""
        shift = self.lead.shift(spec.input_bits)
        compressed = compress_fixed(self.signal >> shift, spec, predictors=self._predictors_for(spec))
        predictors = spec.lpc_format.real(compressed.predictors)
        coefficients = spec.output_format.real(compressed.coefficients)
        return decompress_float(FloatCompressed(spec, compressed.length, predictors, coefficients))

    def stages_off(self, spec: CompressorSpec) -> list[str]:
        sentences = taps_off(spec.lowpass.codes, self.wide(spec).lowpass.codes, spec.coef_bits)
        if not self._fit(spec, self.lead.shift(spec.input_bits)).any():
            sentences.append(
                f"lpc_bits={spec.lpc_bits} rounds every predictor to zero, which switches the LPC stage off: "
                "the wavelet filters take the samples themselves."
            )
        return sentences

    def measure(self, spec: CompressorSpec) -> Measures:
        compressed, bodies, distortion = self._round_trip(spec)
        exact, float_prdn = self._float_result(spec.order, spec.block_length, spec.wavelet)
        scale = 1 << self.lead.shift(spec.input_bits)
        return {
            "cr": self.ratios(spec, bodies)["cr"],
            "cr_pins": spec.cr_pins(self.channel.adc_bits),
            "cr_paper": cr_paper(compressed, self.channel.adc_bits),
            **asdict(distortion),
            "sqnr_db": sqnr_db(exact, compressed.coefficients * (scale * 2.0**-spec.output_frac)),
            "float_prdn": float_prdn,
            **saturation_counts(compressed.saturations),
        }

    def example(self, spec: CompressorSpec, label: str) -> "Plot":
        return self.overlay(self.to_codes(decompress_fixed(self._compress(spec)), spec.input_bits), label)

    def _compress(self, spec: CompressorSpec) -> Compressed:
        predictors, sums, saturations = self._sums(_before_output(spec))
        to_output = Quantiser(spec.output_point)
        coefficients = to_output(sums)
        saturations = saturations | {to_output.point.name: to_output.saturations}
        return Compressed(spec, len(self.signal), predictors, coefficients, saturations)

    def _round_trip(self, spec: CompressorSpec) -> tuple[Compressed, Sequence[bytes], Distortion]:
        compressed, bodies = self._compress(spec), []

        def decoded() -> Iterator[Ints]:
            """Yield the decoded frames one by one, so that each is compared while it is in the processor's cache."""
            for body, samples in _frames(compressed):
                bodies.append(body)
                yield samples

        return compressed, bodies, self.distortion(decoded(), spec.input_bits)

    def _filter(self, spec: CompressorSpec) -> tuple[Ints, Ints, dict[str, int]]:
        shift = self.lead.shift(spec.input_bits)
        predictors, encoder = self._predictors_for(spec), FixedCompressor(spec)
        encoder.load(predictors)
        samples = self._flushed(shift, spec.flush_length(len(self.signal)))
        return predictors, in_pieces(encoder.output_sums, samples), encoder.saturations

    def _flush(self, shift: int, count: int) -> Ints:
        return np.pad(self.signal >> shift, (0, count), "edge")

    def _predictors_for(self, spec: CompressorSpec) -> Ints:
        fitting = CompressorSpec(order=spec.order, block_length=spec.block_length, lpc_bits=spec.lpc_bits)
        return self._predictors(fitting, self.lead.shift(spec.input_bits))

    def _fit(self, spec: CompressorSpec, shift: int) -> Ints:
        return block_predictors(self.signal >> shift, spec)

    def _run_float(self, order: int, block_length: int, wavelet: str) -> tuple[Floats, float]:
        compressed = compress_float(
            self.signal, CompressorSpec(order=order, block_length=block_length, wavelet=wavelet)
        )
        reconstruction = decompress_float(compressed) + self.channel.adc_zero
        return compressed.coefficients, self.original.distortion(reconstruction).prdn


METER = CompressorMeter
