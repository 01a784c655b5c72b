"""A decimator by two."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.streams import fires, words


class Decimator(wiring.Component):
    """Drops the first of every two words and passes the second, which is the phase PyWavelets keeps.

    Parameters:
        word: Their format.

    Members:
        i: In stream of words.
        o: Out stream of every second one.

    Timing:
        A word passes in the cycle in which it arrives.
    """

    latency = 0

    def __init__(self, word: QFormat) -> None:
        super().__init__({"i": In(words(word)), "o": Out(words(word))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        keep = Signal()
        m.d.comb += [
            self.o.payload.eq(self.i.payload),
            self.o.valid.eq(self.i.valid & keep),
            self.i.ready.eq(self.o.ready | ~keep),
        ]
        with m.If(fires(self.i)):
            m.d.sync += keep.eq(~keep)
        return m
