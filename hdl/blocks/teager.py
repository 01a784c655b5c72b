"""The Teager-Kaiser operator's delay line and multipliers."""

from amaranth import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.overflow import assign_exact
from ecgrtl.hdl.blocks.streams import fires, pipeline, shape_of, words


class Teager(wiring.Component):
    """`o` is x[n]² − x[n−lag]·x[n+lag], exactly. The first 2·lag words of `i` only fill the delay line."""

    latency = 3

    def __init__(self, sample: QFormat, energy: QFormat, lag: int) -> None:
        self._sample, self._lag = sample, lag
        super().__init__({"i": In(words(sample)), "o": Out(words(energy))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        span = 2 * self._lag
        line = [Signal(shape_of(self._sample), name=f"delayed{age}") for age in range(span + 1)]
        filled = Signal(range(span + 1))
        with m.If(fires(self.i)):
            m.d.sync += [older.eq(newer) for older, newer in zip(line, [self.i.payload, *line], strict=False)]
            with m.If(filled != span):
                m.d.sync += filled.eq(filled + 1)

        square = Signal(signed(2 * self._sample.bits))
        neighbours = Signal.like(square)
        with m.If(pipeline(m, self.i, self.o, stages=self.latency, keep=filled == span)):
            assign_exact(m, square, line[self._lag] * line[self._lag])
            assign_exact(m, neighbours, line[0] * line[span])
            assign_exact(m, self.o.payload, square - neighbours)
        return m
