"""The compressor's settings, and every format that follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from ecgrtl.golden.blocks.wavelets import WAVELETS, Taps, analysis_lowpass, quantise_taps, synthesis_lowpass
from ecgrtl.golden.fixed.formats import OVERFLOWS, ROUNDINGS, QFormat, QuantisationPoint
from ecgrtl.golden.spec import Spec, choice, integer, require_model_width
from ecgrtl.golden.support.errors import InputError

#: Two stages that each halve the rate.
DECIMATION = 4

#: The predictor in force until one is loaded is this times the previous sample.
RESET_PREDICTOR = 0.9

#: Predictors of ECG stay within ±4, so the rest of a coefficient's bits go to the fraction.
LPC_INTEGER_BITS = 3

#: By default, the data words have this many more fraction bits than the output.
DATA_GUARD_BITS = 3


@dataclass(frozen=True, kw_only=True)
class CompressorSpec(Spec):
    """Settings of the `compressor` core. The defaults are the paper's: order 4, db4, whole-number outputs."""

    core: ClassVar[str] = "compressor"

    input_bits: int = integer(12, 2, 32, "Width of a sample")
    lpc_bits: int = integer(12, 3, 32, "Width of an LPC coefficient; three bits are integer bits")
    coef_bits: int = integer(12, 2, 32, "Width of a wavelet tap")
    data_bits: int = integer(16, 2, 48, "Width of the residual and of the first approximation")
    data_frac: int | None = integer(None, -32, 32, "Their fraction bits; auto is data_bits − input_bits − 1")
    output_bits: int = integer(12, 2, 48, "Width of an output coefficient")
    output_frac: int = integer(0, -16, 24, "Its fraction bits; below zero, a step coarser than one code")
    decoder_frac: int = integer(12, 4, 24, "Fraction bits of the software decoder's words and taps")
    rounding: str = choice("half_up", ROUNDINGS, "How every quantisation point rounds")
    overflow: str = choice("saturate", OVERFLOWS, "What the encoder does with a value that does not fit")
    wavelet: str = choice("db4", WAVELETS, "Any discrete wavelet of PyWavelets")
    order: int = integer(4, 1, 32, "Order of the predictor")
    block_length: int = integer(1024, 4, 65536, "Samples that share one predictor; a multiple of 4")
    arch: str = choice(
        "parallel", ("parallel", "serial"), "One sample a clock, or one multiplier; the bits are the same"
    )

    def _check(self) -> None:
        if self.block_length % DECIMATION or self.block_length <= self.order:
            raise InputError(
                f"block_length must be a multiple of {DECIMATION} and above the order ({self.order}), "
                f"not {self.block_length}"
            )
        for point, fix in (
            (self.residual_point, "input_bits, lpc_bits or data_bits"),
            (self.approximation_point, "data_bits or coef_bits"),
            (self.output_point, "data_bits, coef_bits or output_frac"),
            *((point, "input_bits, output_bits, lpc_bits or decoder_frac") for point in self.decoder_points),
        ):
            require_model_width(f"{point.name} sum", point.working_bits, fix)

    def settings_to_hold_input(self) -> dict[str, int]:
        """List the changes that a wider input needs.

        The paper's own words have as many integer bits as the input, and rely on the predictor for the rest.
        """
        changes, data = {}, self.data_format
        if data.bits - data.frac < self.input_bits:
            changes["data_bits"] = self.input_bits + 1 + data.frac
        if self.output_bits - self.output_frac < self.input_bits:
            changes["output_bits"] = self.input_bits + self.output_frac
            if self.data_frac is None and data.frac < min(self.output_frac, 0):
                # The data words made room for the input by dropping low bits, which the output would then lack.
                changes["data_bits"] = self.input_bits + 1 + self.output_frac + DATA_GUARD_BITS
        if any(bits > self.setting(name).high for name, bits in changes.items()):
            return {
                "data_frac": self.data_bits - self.input_bits - 1,
                "output_frac": self.output_bits - self.input_bits,
            }
        return changes

    def cr_pins(self, adc_bits: int) -> float:
        """The compression ratio of the whole words that the RTL gives, for samples from an ADC of that width."""
        return DECIMATION * adc_bits / self.output_bits

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def lpc_format(self) -> QFormat:
        return QFormat(self.lpc_bits, self.lpc_bits - LPC_INTEGER_BITS)

    @property
    def data_format(self) -> QFormat:
        frac = self.data_bits - self.input_bits - 1 if self.data_frac is None else self.data_frac
        return QFormat(self.data_bits, frac)

    @property
    def output_format(self) -> QFormat:
        return QFormat(self.output_bits, self.output_frac)

    @property
    def reset_predictor(self) -> tuple[int, ...]:
        """The predictor after reset. It is rounded down, so that no width turns it into an integrator."""
        return (int(RESET_PREDICTOR * 2**self.lpc_format.frac),) + (0,) * (self.order - 1)

    @cached_property
    def lowpass(self) -> Taps:
        return quantise_taps(analysis_lowpass(self.wavelet), self.coef_bits)

    @cached_property
    def prediction_format(self) -> QFormat:
        """Holds the LPC filter's sum for any samples and any coefficients."""
        products = self.input_format.range * self.lpc_format.range
        return QFormat((products * self.order).bits, self.lpc_format.frac)

    @cached_property
    def residual_point(self) -> QuantisationPoint:
        return self._point("residual", self._with_prediction(self.input_format), self.data_format)

    @cached_property
    def approximation_point(self) -> QuantisationPoint:
        return self._point("approximation", self.lowpass.sum_format(self.data_format), self.data_format)

    @cached_property
    def output_point(self) -> QuantisationPoint:
        return self._point("output", self.lowpass.sum_format(self.data_format), self.output_format)

    @property
    def points(self) -> tuple[QuantisationPoint, ...]:
        """The encoder's quantisation points, in signal order."""
        return self.residual_point, self.approximation_point, self.output_point

    @property
    def delay(self) -> int:
        """Samples by which the four low-pass filters of encoder and decoder together lag the signal."""
        return 3 * (len(self.lowpass.codes) - 1)

    def flush_length(self, length: int) -> int:
        """How many samples must follow `length` real ones for the decoder to restore the last of them."""
        to_whole_output = -(length + self.delay) % DECIMATION
        return self.delay + to_whole_output

    @cached_property
    def synthesis_lowpass(self) -> Taps:
        return quantise_taps(synthesis_lowpass(self.wavelet), self.decoder_frac + 1)

    @cached_property
    def decoder_points(self) -> tuple[QuantisationPoint, ...]:
        """The decoder's quantisation points: after each of its two low-pass filters, and inside its all-pole filter."""
        word = QFormat(self.input_bits + 2 + self.decoder_frac, self.decoder_frac)
        sums = {
            "decoded approximation": self.synthesis_lowpass.sum_format(self.output_format),
            "decoded residual": self.synthesis_lowpass.sum_format(word),
            "decoded sample": self._with_prediction(word),
        }
        return tuple(QuantisationPoint(name, source, word, self.rounding, "saturate") for name, source in sums.items())

    def _with_prediction(self, word: QFormat) -> QFormat:
        """Holds a `word` plus or minus a prediction from earlier ones."""
        aligned = word.range * (1 << self.lpc_format.frac)
        prediction = word.range * self.lpc_format.range * self.order
        bits = max((aligned - prediction).bits, (aligned + prediction).bits)
        return QFormat(bits, word.frac + self.lpc_format.frac)

    def _point(self, name: str, source: QFormat, target: QFormat) -> QuantisationPoint:
        return QuantisationPoint(name, source, target, self.rounding, self.overflow)
