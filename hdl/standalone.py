"""The paper's compressor with no processor beside it."""

from amaranth import Module, Signal
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.lpc.spec import StandaloneSpec
from ecgrtl.hdl.blocks.streams import fires, framed, words
from ecgrtl.hdl.compressor import Compressor
from ecgrtl.hdl.lpc import Lpc


class Standalone(wiring.Component):
    """Holds each block back until `Lpc` has fitted it, then runs it through `Compressor`.

    Members:
        i: In stream of samples in `spec.input_format`, with the ADC zero removed.
        o: Out stream with all that a decoder needs. For each block, `data` is the codes of its `spec.order` LPC
            coefficients, then those of its outputs, with `last` on the final one.

    `latency`, from a block's last sample to its last word, is an upper bound.
    """

    def __init__(self, spec: StandaloneSpec | None = None) -> None:
        self.spec = spec = spec or StandaloneSpec()
        self._lpc, self._compressor = lpc, compressor = Lpc(spec.lpc), Compressor(spec.compressor)
        self.latency = lpc.latency + round(spec.block_length * compressor.cycles_per_sample) + compressor.latency
        self.cycles_per_sample = max(lpc.cycles_per_sample, compressor.cycles_per_sample)
        super().__init__({"i": In(words(spec.input_format)), "o": Out(framed(spec.word_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length = self.spec.block_length
        m.submodules.lpc = lpc = self._lpc
        m.submodules.compressor = compressor = self._compressor
        m.submodules.block = block = fifo.SyncFIFOBuffered(width=self.spec.input_bits, depth=length + 1)
        to_feed = Signal(range(length + 1))
        m.d.comb += [
            self.i.ready.eq(lpc.i.ready & block.w_rdy),
            lpc.i.valid.eq(self.i.valid & block.w_rdy),
            lpc.i.payload.eq(self.i.payload),
            block.w_en.eq(fires(self.i)),
            block.w_data.eq(self.i.payload),
            compressor.i.valid.eq(block.r_rdy & (to_feed != 0)),
            compressor.i.payload.eq(block.r_data),
            block.r_en.eq(fires(compressor.i)),
            # The set before took effect when its block began, so there is always room for this one.
            compressor.config.valid.eq(fires(lpc.o)),
            compressor.config.payload.eq(lpc.o.payload.data),
        ]
        with m.If(fires(compressor.i)):
            m.d.sync += to_feed.eq(to_feed - 1)

        with m.FSM():
            with m.State("predictor"):
                m.d.comb += [self.o.valid.eq(lpc.o.valid), self.o.payload.data.eq(lpc.o.payload.data)]
                m.d.comb += lpc.o.ready.eq(self.o.ready)
                with m.If(fires(lpc.o) & lpc.o.payload.last):
                    m.d.sync += to_feed.eq(length)
                    m.next = "outputs"
            with m.State("outputs"):
                m.d.comb += [self.o.valid.eq(compressor.o.valid), self.o.payload.data.eq(compressor.o.payload.data)]
                m.d.comb += [self.o.payload.last.eq(compressor.o.payload.last), compressor.o.ready.eq(self.o.ready)]
                with m.If(fires(self.o) & self.o.payload.last):
                    m.next = "predictor"
        return m
