"""The adaptive binary arithmetic coder."""

from collections.abc import Sequence

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec import contexts as c
from ecgrtl.hdl.blocks.frame_writer import BYTE
from ecgrtl.hdl.blocks.overflow import assume_fits, may_wrap
from ecgrtl.hdl.blocks.ram import block_ram
from ecgrtl.hdl.blocks.streams import framed
from ecgrtl.hdl.cores.codec.shapes import decisions

_WORD_BITS = 32

#: A prior is the upper byte of a probability, and this is the lower.
_HALF_A_STEP = Const(0x80, 8)


class RangeCoder(wiring.Component):
    """Narrows a 32-bit interval with each decision, and gives a byte whenever both ends have the same top byte.

    Parameters:
        coding: The priors, and how fast the probabilities adapt.
        pages: The page of priors that each page of probabilities starts from.
        lossless_page: The one that they all start from while `lossless` is high, if the scheme has that.

    Members:
        i: In stream of decisions, as `Binariser` gives them.
        lossless: In. Chooses the initial probabilities.
        finish: In. While it is high and no decision waits, the byte that ends the frame is on offer. The
            next frame goes on with the same probabilities.
        o: Out stream of bytes, with `last` on that one.

    Timing:
        After reset it takes `loading_cycles` to copy the initial probabilities. A decision takes three cycles, to read,
        multiply and narrow, and then one for each byte that it settles.
    """

    narrowing_cycles = 3

    #: The most that one decision takes, with four bytes that each need an escape.
    cycles = narrowing_cycles + 2 * 4

    def __init__(self, coding: c.Coding, pages: Sequence[int], lossless_page: int | None = None) -> None:
        self._coding, self._pages, self._lossless_page = coding, pages, lossless_page
        self.loading_cycles = len(pages) * c.PAGE + 1
        super().__init__({"i": In(decisions(len(pages))), "lossless": In(1), "finish": In(1), "o": Out(framed(BYTE))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        decision, depth = self.i.payload, len(self._pages) * c.PAGE
        table = self._coding.priors.ravel().tolist()
        m.submodules.priors = priors = memory.Memory(shape=8, depth=len(table), init=table)
        m.submodules.probabilities = probabilities = block_ram(c.PROBABILITY_BITS, depth)
        prior = priors.read_port()
        read = probabilities.read_port()
        write = probabilities.write_port()

        wanted = Signal(range(depth + 1))
        arriving = Signal.like(write.addr)
        slot_bits = len(decision.slot)
        page = Value.cast(Array(self._pages)[wanted[slot_bits:]])
        if self._lossless_page is not None:
            page = Mux(self.lossless, self._lossless_page, page)
        m.d.comb += [prior.addr.eq(Cat(wanted[:slot_bits], page)), read.addr.eq(Cat(decision.slot, decision.band))]

        # `high` is kept inverted, so that the span takes an adder and no row of inverters.
        low = Signal(_WORD_BITS)
        not_high = Signal(_WORD_BITS)
        span = Signal(_WORD_BITS - c.CODER_PRECISION, reset_less=True)
        product = Signal(_WORD_BITS)
        probability = Mux(decision.modelled, read.data[-c.CODER_PRECISION :], 1 << (c.CODER_PRECISION - 1))
        m.d.comb += [prior.en.eq(0), read.en.eq(0)]

        may_wrap("the coder works modulo 2^32, and shifts out each byte that is settled", low, not_high, span)
        may_wrap("it steps once more as loading ends", wanted)
        assume_fits("a byte that is not settled is below that of `high`", self.o.payload.data)
        with m.FSM():
            with m.State("load"):
                m.d.comb += [write.en.eq(1), write.addr.eq(arriving), write.data.eq(Cat(_HALF_A_STEP, prior.data))]
                m.d.comb += prior.en.eq(1)
                m.d.sync += [wanted.eq(wanted + 1), arriving.eq(wanted)]
                with m.If(wanted == depth):
                    m.next = "read"
            with m.State("read"):
                settled = low[-8:] == ~not_high[-8:]
                m.d.comb += [self.o.valid.eq(settled | self.finish), self.o.payload.last.eq(~settled)]
                m.d.comb += self.o.payload.data.eq(low[-8:] + ~settled)
                with m.If(settled & self.o.ready):
                    m.d.sync += [low.eq(low << 8), not_high.eq(not_high << 8)]
                with m.Elif(self.finish & self.o.ready):
                    m.d.sync += [low.eq(0), not_high.eq(0)]
                with m.If(~settled & self.i.valid):
                    m.d.comb += read.en.eq(decision.modelled)
                    m.d.sync += span.eq(~(not_high + low) >> c.CODER_PRECISION)
                    m.next = "multiply"
            with m.State("multiply"):
                m.d.sync += product.eq(span * probability)
                # Towards 1 it adds a share of what is missing. That is the step towards 0, on the complement.
                flip = decision.bit.replicate(c.PROBABILITY_BITS)
                distance = read.data ^ flip
                m.d.comb += [write.en.eq(decision.modelled), write.addr.eq(read.addr)]
                m.d.comb += write.data.eq((distance - (distance >> self._coding.adaptation_shift)) ^ flip)
                m.next = "narrow"
            with m.State("narrow"):
                split = (Cat(1, low) + Cat(~decision.bit, product))[1:]  # The middle, plus one for a 0.
                with m.If(decision.bit):
                    m.d.sync += not_high.eq(~split)
                with m.Else():
                    m.d.sync += low.eq(split)
                m.d.comb += self.i.ready.eq(1)
                m.next = "read"
        return m
