"""Reading a converter over SPI at a steady rate."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.monitor.spi import SpiAdcSpec
from ecgrtl.hdl.blocks.counter import count_modulo
from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.streams import words


class SpiAdc(wiring.Component):
    """Starts a conversion `spec.fs` times a second, and gives each result as a signed sample.

    Parameters:
        spec: The converter's settings, and the two rates.

    Members:
        sclk, cs_n, copi: Out, to the converter. Each comes straight from a register.
        cipo: In, from the converter. It is read in the cycle in which `sclk` is given its sampling edge.
        o: Out stream of samples in `spec.sample_format`, with the ADC zero removed.
        dropped: Out. High for a cycle when a result is lost, because the one before it is still on offer.

    Timing:
        Conversions start a whole number of cycles apart, each within one cycle of its ideal time, so the rate has no
        long-term error. The first starts one period after reset. A sample is on offer from the cycle in which `cs_n`
        rises, `latency` cycles after it fell. A stall of `o` never delays a conversion.
    """

    def __init__(self, spec: SpiAdcSpec) -> None:
        self.spec, self.latency = spec, spec.frame_cycles
        pins = {"sclk": Out(1, init=spec.mode >> 1), "cs_n": Out(1, init=1), "copi": Out(1), "cipo": In(1)}
        super().__init__({**pins, "o": Out(words(spec.sample_format)), "dropped": Out(1)})

    def _pace(self, m: Module) -> Value:
        """High once a period. The phase keeps its remainder, so the errors of whole cycles do not add up."""
        period = self.spec.period
        phase = Signal(range(-period.denominator, period.numerator), init=period.numerator - period.denominator)
        due = phase[-1]
        may_wrap("it stays within one period", phase)
        refill = Const(period.numerator, len(phase)) & due.replicate(len(phase))
        m.d.sync += phase.eq(phase + (refill - period.denominator))
        return due

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, late_phase = self.spec, self.spec.mode & 1
        start = self._pace(m)
        tick = ~self.cs_n & (count_modulo(m, spec.half_bit_cycles, ~self.cs_n, "divider") == spec.half_bit_cycles - 1)
        edge = count_modulo(m, 2 * spec.frame_bits + 1, tick, "edge")  # How many edges SCLK has made.
        bits_to_send = Const(spec.command, spec.frame_bits)[::-1]
        result = Signal(spec.data_bits)

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(start):
            m.d.sync += [self.cs_n.eq(0), self.copi.eq(bits_to_send[0])]
        with m.Elif(tick & (edge == 2 * spec.frame_bits)):
            m.d.sync += self.cs_n.eq(1)
            with m.If(self.o.valid & ~self.o.ready):
                m.d.comb += self.dropped.eq(1)
            with m.Else():
                sign = result[-1] ^ (spec.coding == "offset_binary")
                m.d.sync += [self.o.payload.eq(Cat(result[:-1], sign).as_signed()), self.o.valid.eq(1)]
        with m.Elif(tick):
            m.d.sync += self.sclk.eq(~self.sclk)
            with m.If(edge[0] != late_phase):
                # With CPHA clear the first bit is already out, and each trailing edge brings the next.
                m.d.sync += self.copi.eq(bits_to_send[1 - late_phase :].bit_select(edge[1:], 1))
            with m.Elif(edge[1:] < spec.frame_bits - spec.data_lsb):
                m.d.sync += result.eq(Cat(self.cipo, result[:-1]))
        return m
