"""Sums over windows that do not overlap."""

from amaranth import Assert, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.counter import count_modulo
from ecgrtl.hdl.blocks.overflow import assign_exact
from ecgrtl.hdl.blocks.streams import fires, pipeline, words


class WindowSum(wiring.Component):
    """Exact sums over windows that do not overlap.

    Parameters:
        word: The format of the input.
        total: The format of a sum.
        length: The words in a window.

    Members:
        i: In stream of words.
        o: Out stream with one sum for each window.

    Timing:
        It takes a word in every cycle, and a sum leaves one cycle after its window's last word.
    """

    latency = 1

    def __init__(self, word: QFormat, total: QFormat, length: int) -> None:
        self._word, self._length = word, length
        super().__init__({"i": In(words(word)), "o": Out(words(total))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        position = count_modulo(m, self._length, fires(self.i), "position")
        pipeline(m, self.i, self.o, keep=position == self._length - 1)
        with m.If(fires(self.i)):
            assign_exact(m, self.o.payload, Mux(position == 0, 0, self.o.payload) + self.i.payload)

        # Induction cannot bound the sum without knowing how many words it holds.
        total, words_in = self.o.payload, Mux(position == 0, self._length, position)
        bounded = (words_in * self._word.low <= total) & (total <= words_in * self._word.high)
        m.d.sync += Assert(bounded & (position < self._length), "the sum outgrows the words in it")
        return m
