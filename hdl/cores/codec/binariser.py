"""The binariser, which turns a value into binary decisions for the arithmetic coder."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.contexts import LONG_UNARY_START, PAGE, SLOTS, UNARY_SLOTS
from ecgrtl.hdl.blocks.overflow import assume_fits, may_wrap
from ecgrtl.hdl.blocks.streams import fires
from ecgrtl.hdl.blocks.threshold import at_least
from ecgrtl.hdl.cores.codec.shapes import decisions, symbols


class Binariser(wiring.Component):
    """Gives a magnitude's bit length in unary, then its bits below the leading one, then the sign.

    Parameters:
        pages: How many pages of probabilities there are.
        magnitude_bits: The width of a magnitude.

    Members:
        i: In stream of symbols: a `magnitude`, whether it is `negative`, and the `band`, the `chosen` set and the
            `sign_slot` of its probabilities.
        o: Out stream of decisions: a `bit`, and whether it is `modelled` by the probability in `slot` of `band`.

    Timing:
        It offers a decision in every cycle, and takes a symbol with its last one. A symbol has at most `decisions`: for
        a width of w bits, w ones and a zero, w − 1 further bits, and the sign.
    """

    def __init__(self, pages: int, magnitude_bits: int) -> None:
        self.decisions = 2 * magnitude_bits + 1
        super().__init__({"i": In(symbols(pages, magnitude_bits)), "o": Out(decisions(pages))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        symbol, decision = self.i.payload, self.o.payload
        width = len(symbol.magnitude)
        # `place` counts up to the bit length, and back down. `above` has the bits from `place` up set.
        place = Signal(range(width + 1))
        above = Signal(width, init=(1 << width) - 1)
        leading = Signal()  # The bit on offer is the one just below the leading one.
        slot = Signal(range(SLOTS))
        m.d.comb += [self.o.valid.eq(self.i.valid), decision.band.eq(symbol.band), decision.modelled.eq(1)]
        m.d.comb += decision.slot.eq(Cat(slot, symbol.chosen))

        may_wrap("it is a mask that shifts", above)
        assume_fits("it counts up to the bit length of the magnitude, and back to zero", place)
        may_wrap("a place too long for it takes a slot from `long_slot` instead", slot)
        with m.FSM():
            with m.State("length"):
                m.d.comb += [slot.eq(place), decision.bit.eq((symbol.magnitude & above).any())]
                with m.If(at_least(place, UNARY_SLOTS)):
                    long_slot = place + (LONG_UNARY_START - UNARY_SLOTS)
                    m.d.comb += decision.slot.eq(Mux(at_least(long_slot, PAGE), PAGE - 1, long_slot))
                with m.If(fires(self.o)):
                    with m.If(decision.bit):
                        m.d.sync += [place.eq(place + 1), above.eq(above << 1)]
                    with m.Elif(place == 0):
                        m.d.comb += self.i.ready.eq(1)
                    with m.Elif(place == 1):
                        m.next = "sign"
                    with m.Else():
                        m.d.sync += leading.eq(1)
                        m.next = "bits"
            with m.State("bits"):
                m.d.comb += slot.eq(Mux(at_least(place, SLOTS - UNARY_SLOTS + 2), SLOTS - 1, place + (UNARY_SLOTS - 2)))
                m.d.comb += decision.modelled.eq(leading)
                m.d.comb += decision.bit.eq(symbol.magnitude.shift_left(2).bit_select(place, 1))
                with m.If(self.o.ready):
                    m.d.sync += [place.eq(place - 1), leading.eq(0)]
                    with m.If(place == 2):
                        m.next = "sign"
            with m.State("sign"):
                m.d.comb += [decision.slot.eq(symbol.sign_slot), decision.bit.eq(symbol.negative)]
                m.d.comb += self.i.ready.eq(self.o.ready)
                with m.If(self.o.ready):
                    m.d.sync += [place.eq(0), above.eq(above.init)]
                    m.next = "length"
        return m
