"""Sums over windows that do not overlap."""

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.counter import count_modulo
from ecgrtl.hdl.blocks.overflow import assign_exact
from ecgrtl.hdl.blocks.streams import fires, pipeline, words


class WindowSum(wiring.Component):
    """`o`, in format `total`, is the exact sum of each `length` words of `i`."""

    latency = 1

    def __init__(self, word: QFormat, total: QFormat, length: int) -> None:
        self._length = length
        super().__init__({"i": In(words(word)), "o": Out(words(total))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        position = count_modulo(m, self._length, fires(self.i), "position")
        pipeline(m, self.i, self.o, keep=position == self._length - 1)
        with m.If(fires(self.i)):
            assign_exact(m, self.o.payload, Mux(position == 0, 0, self.o.payload) + self.i.payload)
        return m
