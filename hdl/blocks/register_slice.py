"""A register slice, or skid buffer, for a stream."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.hdl.blocks.streams import fires


class RegisterSlice(wiring.Component):
    """A skid buffer: every output is registered, and a spare register takes the word that arrives as `o` stalls.

    Parameters:
        width: The bits of a word.

    Members:
        i: In stream of words.
        o: Out stream of the same words.

    Timing:
        A word takes one cycle, and one can pass in every cycle.
    """

    def __init__(self, width: int) -> None:
        super().__init__({"i": In(stream.Signature(width)), "o": Out(stream.Signature(width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spare = Signal.like(self.i.payload)
        spare_is_free = Signal(init=1)
        m.d.comb += self.i.ready.eq(spare_is_free)
        with m.If(fires(self.i)):
            m.d.sync += spare.eq(self.i.payload)
        with m.If(~self.o.valid | self.o.ready):
            has_word = self.i.valid | ~spare_is_free
            m.d.sync += [self.o.valid.eq(has_word), spare_is_free.eq(1)]
            with m.If(has_word):
                m.d.sync += self.o.payload.eq(Mux(spare_is_free, self.i.payload, spare))
        with m.Elif(self.i.valid):
            m.d.sync += spare_is_free.eq(0)
        return m
