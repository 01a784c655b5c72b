"""The framer, which sets `last` at the end of each block."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.counter import count_modulo
from ecgrtl.hdl.blocks.streams import fires, framed, words


class Framer(wiring.Component):
    """Marks the last word of each frame.

    Parameters:
        word: The words' format.
        length: The words in a frame.

    Members:
        i: In stream of words.
        o: Out stream of the same as `data`, with `last`.

    Timing:
        A word passes in the cycle in which it arrives.
    """

    latency = 0

    def __init__(self, word: QFormat, length: int) -> None:
        self._length = length
        super().__init__({"i": In(words(word)), "o": Out(framed(word))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        position = count_modulo(m, self._length, fires(self.o), "position")
        m.d.comb += [
            self.o.payload.data.eq(self.i.payload),
            self.o.payload.last.eq(position == self._length - 1),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        return m
