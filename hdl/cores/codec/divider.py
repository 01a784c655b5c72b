"""The quantiser, whose step is known only at run time."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.spec import APPROXIMATION_ROUNDING, DETAIL_ROUNDING, STEP_FRAC, CodecSpec
from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.streams import fires, shape_of
from ecgrtl.hdl.cores.codec.shapes import Shapes


class Divider(wiring.Component):
    """Turns each coefficient into a whole number of steps, by long division. Most give zero, and skip the division.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of coefficients: `band` and `data`.
        step: In. In `spec.step_format`, and at least one code. It must hold while a coefficient is on offer.
        o: Out stream of `band` and `value`.

    Timing:
        A coefficient takes at most `cycles`: one each to load, to compare and to leave, and one for each bit of the
        quotient. It stays on offer until its value has left.
    """

    def __init__(self, spec: CodecSpec) -> None:
        self._spec, shapes = spec, Shapes(spec)
        self.cycles = spec.index_bits + 3
        super().__init__(
            {"i": In(shapes.coefficients), "step": In(shape_of(spec.step_format)), "o": Out(shapes.values)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, word = self._spec, self.i.payload
        frac = max(spec.data_format.frac, STEP_FRAC)
        divisor = self.step.shift_left(frac - STEP_FRAC)
        magnitude = abs(word.data).shift_left(frac - spec.data_format.frac)
        detail, approximation = (
            sum(divisor.shift_left(bit) for bit in range(3) if (eighths >> bit) & 1)
            for eighths in (DETAIL_ROUNDING, APPROXIMATION_ROUNDING)
        )
        offset = Mux(word.band == spec.levels, approximation, detail).shift_right(
            3
        )  # The rounding offset is given in eighths of a step.

        # A step is at least one code, so the quotient has `index_bits` bits, and the rest start as the remainder.
        quotient = Signal(spec.index_bits)
        remainder = Signal(len(divisor))
        dividend = Cat(quotient, remainder)
        left = Signal(range(spec.index_bits))
        comparing = Signal()
        trial = Mux(comparing, dividend[: len(divisor)], Cat(quotient[-1], remainder)) - divisor
        m.d.comb += [
            self.o.payload.band.eq(word.band),
            self.o.payload.value.eq(Mux(word.data[-1], -quotient, quotient)),
        ]

        may_wrap("the dividend shifts through them, and the count ends below zero", quotient, remainder, left)
        with m.FSM() as fsm:
            with m.State("load"):
                m.d.sync += [dividend.eq(magnitude + offset), left.eq(spec.index_bits - 1)]
                with m.If(self.i.valid):
                    m.next = "compare"
            with m.State("compare"):
                m.d.comb += comparing.eq(1)
                m.next = "divide"
                with m.If(~dividend[len(divisor) :].any() & trial[-1]):
                    m.d.sync += quotient.eq(0)
                    m.next = "give"
            with m.State("divide"):
                m.d.sync += [dividend.eq(Cat(~trial[-1], dividend)), left.eq(left - 1)]
                with m.If(~trial[-1]):
                    m.d.sync += remainder.eq(trial)
                with m.If(left == 0):
                    m.next = "give"
            with m.State("give"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(fires(self.o)):
                    m.next = "load"
        # It reads the coefficient until the end. The proof that the codec's output stays valid rests on this.
        m.d.sync += Assert(self.i.valid | fsm.ongoing("load"), "the input is withdrawn during a division")
        return m
