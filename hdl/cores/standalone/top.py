"""The paper's compressor with no processor beside it."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.lpc.spec import StandaloneSpec
from ecgrtl.hdl.blocks.routing import Select, Split
from ecgrtl.hdl.blocks.streams import connect_as, extended, fires, framed, words
from ecgrtl.hdl.cores.compressor.top import Compressor
from ecgrtl.hdl.cores.lpc.top import Lpc
from ecgrtl.hdl.load import Load


class Standalone(wiring.Component):
    """Holds each block back until `Lpc` has fitted it, then runs it through `Compressor`.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples in `spec.input_format`, with the ADC zero removed.
        o: Out stream with all that a decoder needs. For each block, `data` is the codes of its `spec.order` LPC
            coefficients, then those of its outputs, with `last` on the final one.

    Timing:
        `latency`, from a block's last sample to its last word, is an upper bound: the longest fit, then the whole block
        through the compressor. `cycles_per_sample` is that of the slower of the two cores.
    """

    def __init__(self, spec: StandaloneSpec | None = None) -> None:
        self.spec = spec = spec or StandaloneSpec()
        self._lpc, self._compressor = lpc, compressor = Lpc(spec.lpc), Compressor(spec.compressor)
        self.latency = lpc.latency + round(spec.block_length * compressor.cycles_per_sample) + compressor.latency
        self.cycles_per_sample = max(lpc.cycles_per_sample, compressor.cycles_per_sample)
        compressing = Load(compressor.cycles_per_sample, compressor.latency)
        self.ecg_load, self.worst_load = lpc.ecg_load + compressing, lpc.worst_load + compressing
        super().__init__({"i": In(words(spec.input_format)), "o": Out(framed(spec.word_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length = self.spec.block_length
        m.submodules.lpc = lpc = self._lpc
        m.submodules.compressor = compressor = self._compressor
        m.submodules.block = block = fifo.SyncFIFOBuffered(width=self.spec.input_bits, depth=length + 1)
        m.submodules.samples = samples = Split(self.i.payload.shape())
        m.submodules.words = words_out = Select(self.o.payload.shape())
        predictor, outputs = words_out.i

        wiring.connect(m, wiring.flipped(self.i), samples.i)
        wiring.connect(m, samples.o[0], lpc.i)
        connect_as(m, samples.o[1], block.w_stream, samples.o[1].payload)
        word_bits = len(self.o.payload.data)
        connect_as(m, lpc.o, predictor, Cat(extended(lpc.o.payload.data, word_bits), Const(0, 1)))
        connect_as(
            m, compressor.o, outputs, Cat(extended(compressor.o.payload.data, word_bits), compressor.o.payload.last)
        )
        wiring.connect(m, words_out.o, wiring.flipped(self.o))

        to_feed = Signal(range(length + 1))
        m.d.comb += [
            compressor.i.valid.eq(block.r_rdy & (to_feed != 0)),
            compressor.i.payload.eq(block.r_data),
            block.r_en.eq(fires(compressor.i)),
            # The previous set of coefficients took effect when its block began, so there is always room for this one.
            compressor.config.valid.eq(fires(lpc.o)),
            compressor.config.payload.eq(lpc.o.payload.data),
        ]
        with m.If(fires(compressor.i)):
            m.d.sync += to_feed.eq(to_feed - 1)

        # A block's coefficients go out first, and release its samples. Its outputs follow.
        with m.If(fires(lpc.o) & lpc.o.payload.last):
            m.d.sync += [to_feed.eq(length), words_out.way.eq(1)]
        with m.If(fires(self.o) & self.o.payload.last):
            m.d.sync += words_out.way.eq(0)
        return m
