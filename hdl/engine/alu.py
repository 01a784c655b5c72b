"""The engine's accumulator and its arithmetic."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.engine.instructions import Operation as Op


def _bit_length(m: Module, value: Value) -> Value:
    """Find the leading one by a binary search, in which each step keeps the half that holds it."""
    place: list[Signal] = []
    for half in (1 << bit for bit in reversed(range(ceil_log2(len(value))))):
        in_upper_half, kept = Signal(name=f"from{half}"), Signal(half, name=f"below{half}")
        m.d.comb += [in_upper_half.eq(value[half:].any()), kept.eq(Mux(in_upper_half, value[half:], value[:half]))]
        value, place = kept, [in_upper_half, *place]
    return Cat(place) + value


class Alu(wiring.Component):
    """The accumulator, with an adder, a multiplier and a shifter. The operands of each stand still while it is unused.

    Parameters:
        word_bits: The width of the accumulator.
        factor_bits: The width of the multiplier's narrow side.

    Members:
        execute: In. Start `operation`, with `operand`.
        receives: In. Load the word `received`.
        factor_arrives: In. `from_ram` is the narrow factor of a term of `DOT`. The wide one follows in the next cycle.
        accumulator: Out.

    Timing:
        The accumulator has the result at the end of the cycle of `execute`, or of the next for the `SLOW_OPERATIONS`.
        It has a term of `DOT` at the end of the cycle after that of the wide factor.
    """

    def __init__(self, word_bits: int, factor_bits: int) -> None:
        self._factor, words = signed(factor_bits), ("operand", "received", "from_ram")
        inputs = dict.fromkeys(("execute", "receives", "factor_arrives"), In(1)) | dict.fromkeys(
            words, In(signed(word_bits))
        )
        super().__init__({**inputs, "operation": In(Op), "accumulator": Out(signed(word_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        dropped = Signal()  # The last bit that a shift dropped.
        results = [*self._add(m, dropped), *self._shift(m, dropped), self._multiply(m), (self.receives, self.received)]
        results.append((self._starts(Op.AND), self.accumulator & self.operand))
        # At most one is chosen, so AND and OR gates do in place of a chain of multiplexers.
        result = Const(0)
        for chosen, value in results:
            result |= Mux(chosen, value, 0)
        with m.If(Cat(chosen for chosen, _ in results).any()):
            m.d.sync += self.accumulator.eq(result[: len(self.accumulator)])
        return m

    def _starts(self, *operations: Op) -> Value:
        return self.execute & self.operation.matches(*operations)

    def _add(self, m: Module, dropped: Value) -> list[tuple[Value, Value]]:
        """Build the adder that serves every sum, difference and comparison. Returns each result with its enable."""
        accumulator, operand = self.accumulator, self.operand
        left = Signal.like(accumulator, name="left")
        right = Signal.like(accumulator, name="right")
        carry = Signal()
        total = Signal(signed(len(accumulator) + 1))
        with m.If(self.execute), m.Switch(self.operation):
            with m.Case(Op.ADD):
                m.d.comb += [left.eq(accumulator), right.eq(operand)]
            with m.Case(Op.SUBTRACT, Op.MAXIMUM):
                m.d.comb += [left.eq(accumulator), right.eq(~operand), carry.eq(1)]
            with m.Case(Op.SUBTRACT_FROM, Op.MINIMUM):
                m.d.comb += [left.eq(~accumulator), right.eq(operand), carry.eq(1)]
            with m.Case(Op.MAGNITUDE):
                m.d.comb += [left.eq(~accumulator), carry.eq(1)]
            with m.Case(Op.ROUND):
                m.d.comb += [left.eq(accumulator), carry.eq(dropped)]
        m.d.comb += total.eq((Cat(1, left).as_signed() + Cat(carry, right).as_signed())[1:])

        # `DOT` starts from the sum of nothing.
        adds = self._starts(Op.ADD, Op.SUBTRACT, Op.SUBTRACT_FROM, Op.ROUND, Op.DOT)
        adds |= self._starts(Op.MAGNITUDE) & accumulator[-1]
        loads = self._starts(Op.LOAD) | (self._starts(Op.MINIMUM, Op.MAXIMUM) & total[-1])
        return [(adds, total[:-1]), (loads, operand)]

    def _shift(self, m: Module, dropped: Signal) -> list[tuple[Value, Value]]:
        """Build the shifter and the search for the leading one. Returns each result with its enable."""
        shifting = Signal()
        measuring = Signal()
        amount = Signal(ceil_log2(len(self.accumulator)))
        m.d.sync += [shifting.eq(self._starts(Op.SHIFT_RIGHT)), measuring.eq(self._starts(Op.BIT_LENGTH))]
        with m.If(self._starts(Op.SHIFT_RIGHT)):
            m.d.sync += amount.eq(self.operand[: len(amount)])
        isolated = Signal.like(self.accumulator, name="isolated")
        m.d.comb += isolated.eq(Mux(shifting | measuring, self.accumulator, 0))
        shifted = Cat(Const(0, 1), isolated).as_signed() >> amount
        with m.If(shifting):
            m.d.sync += dropped.eq(shifted[0])
        return [(shifting, shifted[1:]), (measuring, _bit_length(m, isolated[:-1]))]

    def _multiply(self, m: Module) -> tuple[Value, Value]:
        """Build the multiplier, whose two factors are loaded together. Returns its result with its enable."""
        wide = Signal.like(self.accumulator, name="wide", reset_less=True)
        narrow = Signal(self._factor, reset_less=True)
        waiting = Signal(self._factor, reset_less=True)
        wide_arrives = Signal()
        multiplying = Signal()
        summing = Signal()
        loading = wide_arrives | self._starts(Op.MULTIPLY)
        m.d.sync += [wide_arrives.eq(self.factor_arrives), summing.eq(wide_arrives), multiplying.eq(loading)]
        with m.If(self.factor_arrives):
            m.d.sync += waiting.eq(self.from_ram)
        with m.If(loading):
            m.d.sync += wide.eq(Mux(wide_arrives, self.from_ram, self.accumulator))
            m.d.sync += narrow.eq(Mux(wide_arrives, waiting, self.operand))
        product = Signal.like(self.accumulator, name="product")
        m.d.comb += product.eq(wide * narrow + Mux(summing, self.accumulator, 0))
        may_wrap("the program must keep its factors and products within their words", waiting, narrow, product)
        return multiplying, product
