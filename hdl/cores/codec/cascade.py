"""The multi-level wavelet transform."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.hdl.blocks.quantiser import quantise
from ecgrtl.hdl.blocks.serial_fir import Line, SerialFir
from ecgrtl.hdl.blocks.streams import fires, words
from ecgrtl.hdl.cores.codec.shapes import Shapes


class Cascade(wiring.Component):
    """The wavelet filter bank. Each level outputs a detail and feeds the next; the last outputs its approximation too.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples less the frame's first. It is ready only when every coefficient that is due has left.
        o: Out stream of coefficients: `band` and `data`.

    Timing:
        After reset it takes `clearing_cycles`. `cycles` is the most that one coefficient takes: both filters of its
        level, and a cycle each to store the word, to round the two sums and to feed one back.
    """

    def __init__(self, spec: CodecSpec) -> None:
        self._spec = spec
        lowpass, highpass = spec.analysis
        line = Line([highpass.codes, lowpass.codes])
        self._fir = SerialFir([line] * spec.levels, spec.data_format.bits, spec.coef_bits, spec.points[1].source.bits)
        self.cycles, self.clearing_cycles = line.cycles + 4, self._fir.clearing_cycles
        super().__init__({"i": In(words(spec.centred_format)), "o": Out(Shapes(spec).coefficients)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fir = fir = self._fir
        input_point, band_point = self._spec.points
        result, sums = self.o.payload, fir.o.payload
        feeding_back = Signal()
        empty = ~self.o.valid & ~feeding_back

        m.d.comb += [
            self.i.ready.eq(fir.i.ready & empty),
            fir.i.valid.eq(feeding_back | (self.i.valid & empty)),
            fir.i.payload.line.eq(Mux(feeding_back, result.band, 0)),
            fir.i.payload.data.eq(Mux(feeding_back, result.data, quantise(m, self.i.payload, input_point))),
            fir.o.ready.eq(empty),
        ]
        with m.If(fires(self.o)):
            m.d.sync += self.o.valid.eq(0)
        with m.If(fires(fir.i)):
            m.d.sync += feeding_back.eq(0)

        rounded = quantise(m, sums.total, band_point)
        goes_on = sums.filter & (sums.line != self._spec.levels - 1)
        with m.If(fires(fir.o)):
            m.d.sync += [result.data.eq(rounded), result.band.eq(sums.line + sums.filter)]
            m.d.sync += [feeding_back.eq(goes_on), self.o.valid.eq(~goes_on)]
        return m
