"""A UART with eight data bits, no parity and one stop bit."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.streams import fires

BITS_PER_BYTE = 10


class Transmitter(wiring.Component):
    """Sends bytes, lowest bit first.

    Parameters:
        cycles_per_bit: The clock frequency over the baud rate.

    Members:
        i: In stream of bytes.
        line: Out. It idles high.

    Timing:
        The start bit begins in the cycle after a byte is taken, and the next byte is taken once the stop bit has ended.
    """

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles = cycles_per_bit
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A one follows the stop bit, so the byte has gone when nothing else is left.
        bits = Signal(BITS_PER_BYTE + 1, init=1)
        wait = Signal(range(self._cycles))
        m.d.comb += [self.line.eq(bits[0]), self.i.ready.eq(bits[1:] == 0)]
        may_wrap("it is cleared in the cycle in which it would", wait)
        m.d.sync += wait.eq(wait + 1)
        with m.If(self.i.ready | (wait == self._cycles - 1)):
            m.d.sync += wait.eq(0)
        with m.If(fires(self.i)):
            m.d.sync += bits.eq(Cat(Const(0, 1), self.i.payload, Const(0b11, 2)))
        with m.Elif(~self.i.ready & (wait == self._cycles - 1)):
            m.d.sync += bits.eq(bits >> 1)
        return m


class Receiver(wiring.Component):
    """Receives bytes, lowest bit first. One without a stop bit is dropped.

    Parameters:
        cycles_per_bit: The clock frequency over the baud rate.

    Members:
        line: In. It need not be synchronous.
        data: Out. The byte.
        valid: Out. High for the one cycle in which `data` holds it. There is no back-pressure.

    Timing:
        Each bit is sampled in its middle, two cycles late because of the synchroniser. `valid` comes in the middle of
        the stop bit.
    """

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles = cycles_per_bit
        super().__init__({"line": In(1, init=1), "data": Out(8), "valid": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level = Signal(init=1)
        wait = Signal(range(self._cycles))
        left = Signal(range(BITS_PER_BYTE + 1))
        m.submodules.synchroniser = cdc.FFSynchronizer(self.line, level, init=1)
        with m.If(left == 0):
            with m.If(~level):
                m.d.sync += [wait.eq(self._cycles // 2 - 1), left.eq(BITS_PER_BYTE)]
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.Else():
            m.d.sync += [wait.eq(self._cycles - 1), left.eq(left - 1), self.data.eq(Cat(self.data[1:], level))]
            m.d.comb += self.valid.eq((left == 1) & level)
        return m
