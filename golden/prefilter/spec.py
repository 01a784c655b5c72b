"""The prefilter's settings, and every coefficient and format that follows from them."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ecgrtl.golden.blocks.rails import RAIL_SHIFT
from ecgrtl.golden.fixed.formats import OVERFLOWS, ROUNDINGS, QFormat, QuantisationPoint
from ecgrtl.golden.spec import Spec, choice, integer, real, require_model_width
from ecgrtl.golden.support.errors import InputError

#: While it recovers, the corner is raised by whole octaves to at least this.
FAST_CORNER_HZ = 2

#: The baseline is far from the signal if they differ by 2^−shift of the input's range.
FAR_SHIFT = 3


class Taps(NamedTuple):
    """The hum is the sum of these times the high-passed signal and the hum, at ages 0, 1 and 2."""

    signal0: float = 0
    signal1: float = 0
    signal2: float = 0
    hum1: float = 0
    hum2: float = 0


@dataclass(frozen=True, kw_only=True)
class PrefilterSpec(Spec):
    """Settings of the `prefilter` core."""

    core: ClassVar[str] = "prefilter"

    fs: float = real(360.0, 100, 2000, "Samples a second")
    input_bits: int = integer(12, 4, 24, "Width of a sample")
    output_bits: int | None = integer(None, 4, 26, "Width of the output; auto is that of the input")
    corner_hz: float = real(0.5, 0.01, 2, "Corner of the high-pass: 0.05 for diagnosis, 0.5 for monitoring")
    mains_hz: float = real(50.0, 0, 70, "Frequency of the notch, 50 or 60; 0 for none")
    notch_width_hz: float = real(2.0, 0.2, 10, "Width of the notch at -3 dB")
    recovery_ms: float = real(
        400.0, 100, 5000, "A flat input or a large offset that lasts this long is removed at once"
    )
    corner_bits: int = integer(4, 1, 12, "Significant bits of the high-pass coefficient")
    coef_frac: int = integer(13, 2, 24, "Fraction bits of the notch's coefficients")
    state_frac: int = integer(4, 0, 12, "Fraction bits of the signals within")
    rounding: str = choice("half_up", ROUNDINGS, "How dropped bits round")
    overflow: str = choice("saturate", OVERFLOWS, "What happens to an output that does not fit")

    def _check(self) -> None:
        if 0 < self.mains_hz < 40:
            raise InputError(f"mains_hz must be from 40 to 70, or 0 for no notch, not {self.mains_hz:g}")
        taps, one = self.tap_codes, 1 << self.coef_frac
        if self.mains_hz and not (taps.signal0 > 0 and abs(taps.hum1) < one - taps.hum2):
            raise InputError(
                f"with coef_frac={self.coef_frac} a pole of the notch is not inside the unit circle, so it is "
                "unstable; raise coef_frac"
            )
        require_model_width("notch's sum", self.hum_point.source.bits, "coef_frac or state_frac")
        require_model_width("high-pass state", self.state_format.bits + 1, "corner_bits or state_frac")

    @property
    def recovery(self) -> int:
        return round(self.recovery_ms * self.fs / 1000)

    @property
    def rail_bits(self) -> int:
        """The low bits in which a sample at a rail may still vary."""
        return max(self.input_bits - RAIL_SHIFT, 0)

    @property
    def leak(self) -> float:
        """The share of the high-passed signal that joins the baseline at each sample."""
        tangent = math.tan(math.pi * self.corner_hz / self.fs)
        return 2 * tangent / (1 + tangent)

    @property
    def leak_frac(self) -> int:
        return self.corner_bits - math.frexp(self.leak)[1]

    @property
    def leak_code(self) -> int:
        return round(self.leak * 2**self.leak_frac)

    @property
    def fast_octaves(self) -> int:
        return math.ceil(math.log2(FAST_CORNER_HZ / self.corner_hz))

    def _taps(self, gain: float, one: float) -> Taps:
        if not self.mains_hz:
            return Taps()
        if 2 * self.mains_hz == self.fs:  # At half the rate, a pole and a zero of the usual form cancel.
            return Taps(signal0=gain, signal1=-gain, hum1=2 * gain - one)
        tuning = 2 * (one - gain) * math.cos(2 * math.pi * self.mains_hz / self.fs)
        return Taps(signal0=gain, signal2=-gain, hum1=tuning, hum2=2 * gain - one)

    @property
    def taps(self) -> Taps:
        tangent = math.tan(math.pi * self.notch_width_hz / self.fs)
        return self._taps(tangent / (1 + tangent), 1)

    @property
    def tap_codes(self) -> Taps:
        """The gain is rounded first, which keeps the notch's zeros on the unit circle at any width."""
        one = 1 << self.coef_frac
        return Taps(*map(round, self._taps(round(self.taps.signal0 * one), one)))

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def signal_format(self) -> QFormat:
        """Holds the high-passed signal: the difference of two values within the input's range."""
        return QFormat(self.input_bits + 1 + self.state_frac, self.state_frac)

    @property
    def state_format(self) -> QFormat:
        """The signal's format with every bit of the leak, so that no offset is too small to leak away."""
        return QFormat(self.signal_format.bits + self.leak_frac, self.state_frac + self.leak_frac)

    @property
    def hum_point(self) -> QuantisationPoint:
        hum = self.signal_format
        exact = QFormat(hum.range.filtered(map(int, self.tap_codes)).bits, hum.frac + self.coef_frac)
        exact = QFormat(max(exact.bits, hum.bits + self.coef_frac), exact.frac)
        return QuantisationPoint("hum", exact, hum, self.rounding, "saturate")

    @property
    def output_point(self) -> QuantisationPoint:
        exact = QFormat(self.signal_format.bits + 1, self.state_frac)
        return QuantisationPoint("output", exact, self.output_format, self.rounding, self.overflow)

    @property
    def output_format(self) -> QFormat:
        return QFormat(self.output_bits or self.input_bits)

    @property
    def points(self) -> tuple[QuantisationPoint, ...]:
        return self.hum_point, self.output_point
