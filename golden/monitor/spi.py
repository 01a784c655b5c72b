"""The settings of an analogue-to-digital converter on SPI."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.spec import Spec, choice, integer, real
from ecgrtl.golden.support.errors import InputError

CODINGS = ("offset_binary", "twos_complement")

#: The rate is taken to a millionth of a hertz, so that 360.1 means 3601/10 and not the double nearest to that.
_RATE_DENOMINATOR = 10**6


@dataclass(frozen=True, kw_only=True)
class SpiAdcSpec(Spec):
    """The settings of a converter on SPI. A conversion is one frame, with its most significant bit first."""

    core: ClassVar[str] = "spi_adc"

    fs: float = real(360.0, 1, 1e6, "Conversions a second")
    clock_hz: int = integer(12_000_000, 1000, 10**9, "Frequency of clk")
    sclk_hz: int = integer(1_000_000, 100, 10**8, "The most that SCLK may be; it is clk over an even number")
    mode: int = integer(0, 0, 3, "SPI mode: twice CPOL, plus CPHA")
    frame_bits: int = integer(16, 2, 64, "Cycles of SCLK while CS is low")
    command: int = integer(0, 0, (1 << 64) - 1, "The word that is sent in each frame")
    data_bits: int = integer(12, 2, 32, "Width of the result")
    data_lsb: int = integer(0, 0, 62, "Bits of the frame that follow the result")
    coding: str = choice("offset_binary", CODINGS, "How the result is coded")

    def _check(self) -> None:
        if self.command >> self.frame_bits:
            raise InputError(f"command {self.command:#x} does not fit a frame of {self.frame_bits} bits")
        if self.data_lsb + self.data_bits > self.frame_bits:
            raise InputError(f"data_bits + data_lsb must be at most frame_bits, which is {self.frame_bits}")
        if self.conversion_cycles > self.period:
            raise InputError(
                f"a conversion takes {self.conversion_cycles} cycles, but fs={self.fs:g} leaves "
                f"{math.floor(self.period)}; raise sclk_hz or clock_hz"
            )

    @property
    def sample_format(self) -> QFormat:
        return QFormat(self.data_bits)

    @property
    def period(self) -> Fraction:
        """The mean cycles of clk from one conversion to the next."""
        return self.clock_hz / Fraction(self.fs).limit_denominator(_RATE_DENOMINATOR)

    @property
    def half_bit_cycles(self) -> int:
        return math.ceil(self.clock_hz / (2 * self.sclk_hz))

    @property
    def frame_cycles(self) -> int:
        """CS is low for half a bit before the first edge of SCLK, and for as long after the last."""
        return (2 * self.frame_bits + 1) * self.half_bit_cycles

    @property
    def conversion_cycles(self) -> int:
        """A frame, and at least one bit with CS high."""
        return self.frame_cycles + 2 * self.half_bit_cycles


#: Microchip's MCP3202 on channel 0, after data sheet DS21034D. The command is the start bit, single-ended, the channel
#: and MSB first; a null bit and the result follow. At 2.7 V it manages 50,000 conversions a second, and SCLK is slow
#: enough for that supply.
MCP3202 = SpiAdcSpec(sclk_hz=800_000, mode=0, frame_bits=17, command=0b1101 << 13, data_bits=12)
