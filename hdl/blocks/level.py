"""Magnitudes and logarithms."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.streams import pipeline, words


class Magnitude(wiring.Component):
    """The absolute value.

    Parameters:
        word: The format of the input.

    Members:
        i: In stream of signed words.
        o: Out stream of their magnitudes, in `output_format`, which is unsigned and just as wide.

    Timing:
        It takes a word in every cycle, and the result leaves one cycle later.
    """

    latency = 1

    def __init__(self, word: QFormat) -> None:
        self.output_format = QFormat(word.bits, word.frac, signed=False)
        super().__init__({"i": In(words(word)), "o": Out(words(self.output_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(pipeline(m, self.i, self.o)):
            m.d.sync += self.o.payload.eq(abs(self.i.payload))
        return m


class Log2(wiring.Component):
    """Mitchell's logarithm: the place of the leading one, with the bits below it as the fraction.

    Parameters:
        word: The format of the input. It is unsigned.
        level: The format of the logarithm.

    Members:
        i: In stream of words.
        o: Out stream of their logarithms. 0 gives 0, as 1 does.

    Timing:
        It takes a word in every cycle, and the result leaves one cycle later.
    """

    latency = 1

    def __init__(self, word: QFormat, level: QFormat) -> None:
        self._level = level
        super().__init__({"i": In(words(word)), "o": Out(words(level))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frac = self._level.frac
        exponent: list[Signal] = []
        rest = Cat(Const(0, frac), self.i.payload)
        # A binary search for the leading one. Each step keeps the half that holds it, and the fraction below.
        for shift in (1 << bit for bit in reversed(range(self._level.bits - frac))):
            in_upper_half, kept = Signal(name=f"from{shift}"), Signal(frac + shift, name=f"below{shift}")
            m.d.comb += [in_upper_half.eq(rest[frac + shift :].any()), kept.eq(Mux(in_upper_half, rest[shift:], rest))]
            rest, exponent = kept, [in_upper_half, *exponent]
        with m.If(pipeline(m, self.i, self.o)):
            m.d.sync += self.o.payload.eq(Cat(rest[:frac], *exponent))
        return m
