"""The codec's settings, and every format that follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from ecgrtl.golden.blocks.framing import MAX_FRAME_LENGTH, REPORT_CHANNEL
from ecgrtl.golden.blocks.wavelets import WAVELETS, Taps, filter_bank, quantise_taps
from ecgrtl.golden.codec.contexts import CODEC_CODING, Coding
from ecgrtl.golden.fixed.formats import OVERFLOWS, ROUNDINGS, QFormat, QuantisationPoint
from ecgrtl.golden.spec import Spec, choice, integer, real, require_model_width
from ecgrtl.golden.support.errors import InputError

STEP_FRAC = 4

#: The step code of one ADC code. Any step below it means lossless, which is both better and smaller there.
FINEST_STEP = 1 << STEP_FRAC

#: Eighths of a step added to a magnitude before it is divided. Less than a half widens the bin around zero.
DETAIL_ROUNDING, APPROXIMATION_ROUNDING = 3, 4

#: Fraction bits of the decoder's taps.
SYNTHESIS_FRAC = 14


@dataclass(frozen=True, kw_only=True)
class CodecSpec(Spec):
    """Settings of the `codec` core."""

    core: ClassVar[str] = "codec"
    coding: ClassVar[Coding] = CODEC_CODING

    step: float = real(16.0, 0, 1 << 32, "Quantiser step after reset, in ADC codes; 0 is lossless")
    input_bits: int = integer(12, 2, 32, "Width of a sample")
    coef_bits: int = integer(12, 2, 24, "Width of a wavelet tap")
    data_bits: int | None = integer(None, 2, 48, "Width of a wavelet coefficient; auto is input_bits + 4")
    data_frac: int | None = integer(None, -32, 16, "Its fraction bits; auto leaves room for the transform's gain")
    rounding: str = choice("half_up", ROUNDINGS, "How the transform rounds")
    overflow: str = choice("saturate", OVERFLOWS, "What the transform does with a value that does not fit")
    wavelet: str = choice("bior4.4", WAVELETS, "Any discrete wavelet of PyWavelets")
    levels: int = integer(4, 1, 6, "Levels of the transform; 4 suits 360 Hz, and each doubling of the rate adds one")
    frame_length: int = integer(8192, 16, MAX_FRAME_LENGTH, "Samples in a frame")
    channel: int = integer(0, 0, REPORT_CHANNEL - 1, "The lead number that the frames carry")

    def _check(self) -> None:
        if 0 < self.step < 1 or self.step_code > self.step_format.high:
            highest = float(self.step_format.real(self.step_format.high))
            raise InputError(f"step must be 0, for lossless, or from 1 to {highest:.0f}, not {self.step:g}")
        for point in self.points:
            require_model_width(f"{point.name} word", point.working_bits, "data_bits, data_frac or coef_bits")
        if not 1 <= self.index_bits <= 38:
            raise InputError(f"data_bits − data_frac must be from 1 to 38, not {self.index_bits}")

    def settings_to_hold_input(self) -> dict[str, int]:
        missing = self._integer_bits - self.index_bits
        if missing <= 0 or not self.step:  # Lossless coding does not use the transform.
            return {}
        bits, frac = self.data_format.bits, self.data_format.frac
        return (
            {"data_bits": bits + missing}
            if bits + missing <= self.setting("data_bits").high
            else {"data_frac": frac - missing}
        )

    @property
    def _integer_bits(self) -> int:
        """What a coefficient needs for any input, since each level has a gain of √2."""
        return self.centred_format.bits + (self.levels + 1) // 2

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def centred_format(self) -> QFormat:
        """Holds a sample less the first of its frame."""
        return QFormat(self.input_bits + 1)

    @property
    def step_format(self) -> QFormat:
        return QFormat(max(self.input_bits, 12) + STEP_FRAC, STEP_FRAC, signed=False)

    @property
    def step_code(self) -> int:
        return round(self.step * FINEST_STEP)

    @cached_property
    def data_format(self) -> QFormat:
        bits = self.data_bits or self.input_bits + 4
        return QFormat(bits, bits - self._integer_bits if self.data_frac is None else self.data_frac)

    @property
    def index_bits(self) -> int:
        """Width of the magnitude of a coefficient divided by the finest step."""
        return self.data_format.bits - self.data_format.frac

    @cached_property
    def analysis(self) -> tuple[Taps, Taps]:
        """The low-pass and the high-pass filter, in one format."""
        lowpass, highpass, *_ = filter_bank(self.wavelet)
        both = quantise_taps(lowpass + highpass, self.coef_bits)
        return Taps(both.codes[: len(lowpass)], both.format), Taps(both.codes[len(lowpass) :], both.format)

    @cached_property
    def synthesis(self) -> tuple[tuple[int, ...], ...]:
        """The decoder's low-pass and high-pass taps, with `SYNTHESIS_FRAC` fraction bits."""
        return tuple(tuple(round(tap * 2**SYNTHESIS_FRAC) for tap in taps) for taps in filter_bank(self.wavelet)[2:])

    @property
    def delay(self) -> int:
        """How often a frame's last sample is repeated, so that the decoder can restore it."""
        return (len(filter_bank(self.wavelet)[0]) - 1) * ((1 << self.levels) - 1)

    @cached_property
    def points(self) -> tuple[QuantisationPoint, QuantisationPoint]:
        """The quantisation points: where samples enter the transform, and after each of its filters."""
        sums = max((taps.sum_format(self.data_format) for taps in self.analysis), key=lambda word: word.bits)
        return (
            QuantisationPoint("input", self.centred_format, self.data_format, self.rounding, self.overflow),
            QuantisationPoint("band", sums, self.data_format, self.rounding, self.overflow),
        )
