"""Backward-adaptive linear prediction, for lossless samples and for the quantised approximation."""

from amaranth import Array, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.fixed.formats import QFormat, QuantisationPoint
from ecgrtl.hdl.blocks.overflow import assign_exact, may_wrap
from ecgrtl.hdl.blocks.quantiser import quantise
from ecgrtl.hdl.blocks.ram import block_ram
from ecgrtl.hdl.blocks.streams import fires, shape_of
from ecgrtl.hdl.cores.codec.shapes import Shapes


def _saturate(m: Module, value: Value, word: QFormat) -> Value:
    return quantise(m, value, QuantisationPoint("", QFormat(len(value)), word, "floor", "saturate"))


class AdaptivePredictor(wiring.Component):
    """Sign-sign LMS on first differences. It sees only what the decoder will, so no weight is ever sent.

    After each value, one pass over a RAM adapts the weights, shifts the differences along, and sums the next
    prediction.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `band` and `value`.
        o: Out stream of `band`, `residual`, and the prediction's `total`. A detail is its own residual.

    Timing:
        A value passes in the cycle in which it arrives. After one of the approximation, the next waits for that pass.
        `cycles` covers a cycle for each weight, one to pass the value and one to spare.
    """

    def __init__(self, spec: CodecSpec) -> None:
        self._spec, self._shapes = spec, Shapes(spec)
        self.cycles = spec.coding.order + 2
        super().__init__({"i": In(self._shapes.values), "o": Out(self._shapes.residuals)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shapes, word, result = self._shapes, self.i.payload, self.o.payload
        coding = self._spec.coding
        half = 1 << (coding.weight_frac - 1)
        tap = data.StructLayout({"weight": signed(coding.weight_bits), "difference": shape_of(shapes.difference)})
        m.submodules.taps = ram = block_ram(tap, coding.order)
        read = ram.read_port()
        write = ram.write_port()
        old, new = read.data, write.data

        previous = Signal(word.value.shape())
        newer = Signal(shape_of(shapes.difference))
        total = Signal(shapes.total, init=half)
        age = Signal(range(coding.order))
        has_error = Signal()
        error_negative = Signal()
        predicted, difference = word.band == self._spec.levels, word.value - previous
        limited = _saturate(m, difference, shapes.difference)
        update = Mux(has_error & old.difference.any(), Mux(error_negative ^ old.difference[-1], -1, 1), 0)
        updated = _saturate(m, old.weight + update, QFormat(coding.weight_bits))

        may_wrap("they go round the RAM", age, read.addr)
        m.d.comb += read.en.eq(0)
        with m.FSM() as fsm:
            with m.State("clear"):
                m.d.comb += new.weight.eq(Array(coding.initial_weights)[age])
                with m.If(age == coding.order - 1):
                    m.next = "ready"
            with m.State("ready"):
                m.d.comb += read.en.eq(fires(self.i) & predicted)
                with m.If(read.en):
                    m.d.sync += [has_error.eq(result.residual.any()), error_negative.eq(result.residual[-1])]
                    m.d.sync += [newer.eq(limited), previous.eq(word.value), total.eq(half)]
                    m.next = "update"
            with m.State("update"):
                m.d.comb += [read.addr.eq(age + 1), read.en.eq(age != coding.order - 1), new.weight.eq(updated)]
                m.d.sync += newer.eq(old.difference)
                assign_exact(m, total, total + updated * newer)
                with m.If(age == coding.order - 1):
                    m.next = "ready"
        m.d.comb += [write.en.eq(~fsm.ongoing("ready")), write.addr.eq(age), new.difference.eq(newer)]
        with m.If(write.en):
            m.d.sync += age.eq(age + 1)

        m.d.comb += [
            self.o.valid.eq(self.i.valid & fsm.ongoing("ready")),
            self.i.ready.eq(self.o.ready & fsm.ongoing("ready")),
            result.band.eq(word.band),
            result.total.eq(total),
            result.residual.eq(Mux(predicted, difference - total.shift_right(coding.weight_frac), word.value)),
        ]
        return m
