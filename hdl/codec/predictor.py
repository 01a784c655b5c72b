"""Backward-adaptive linear prediction, for lossless samples and for the quantised approximation."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.contexts import ORDER, WEIGHT_BITS, WEIGHT_FRAC
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.fixed.formats import QFormat, QuantisationPoint
from ecgrtl.hdl.blocks.overflow import assign_exact
from ecgrtl.hdl.blocks.quantiser import quantise
from ecgrtl.hdl.blocks.streams import fires, shape_of
from ecgrtl.hdl.codec.shapes import Shapes

_HALF = 1 << WEIGHT_FRAC - 1


def _saturate(m: Module, value: Value, word: QFormat) -> Value:
    return quantise(m, value, QuantisationPoint("", QFormat(len(value)), word, "floor", "saturate"))


def _shift_in(m: Module, ring: list[Signal], value: Value) -> None:
    m.d.sync += [head.eq(behind) for head, behind in zip(ring, [*ring[1:], value], strict=True)]


class AdaptivePredictor(wiring.Component):
    """Sign-sign LMS on first differences. It sees only what the decoder will, so no weight is ever sent.

    Details pass through. Weights and differences circle past one multiplier, the oldest first.
    """

    cycles = 2 * ORDER + 3

    def __init__(self, spec: CodecSpec) -> None:
        self._spec, self._shapes = spec, Shapes(spec)
        super().__init__({"i": In(self._shapes.values), "o": Out(self._shapes.residuals)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shapes, word, result = self._shapes, self.i.payload, self.o.payload
        weights = [Signal(signed(WEIGHT_BITS), name=f"weight{n}") for n in range(ORDER)]
        differences = [Signal(shape_of(shapes.difference), name=f"difference{n}") for n in range(ORDER)]
        previous, newest = Signal(word.value.shape()), Signal.like(differences[0], name="newest")
        total, turn = Signal(shapes.total, init=_HALF), Signal(range(ORDER))
        erred, error_negative = Signal(), Signal()

        predicted, difference = word.band == self._spec.levels, word.value - previous
        limited = _saturate(m, difference, shapes.difference)
        nudge = Mux(erred & differences[0].any(), Mux(error_negative ^ differences[0][-1], -1, 1), 0)
        nudged = _saturate(m, weights[0] + nudge, QFormat(WEIGHT_BITS))

        with m.FSM() as fsm:
            with m.State("ready"):
                m.d.sync += [erred.eq(result.residual != 0), error_negative.eq(result.residual < 0), newest.eq(limited)]
                with m.If(fires(self.i) & predicted):
                    m.d.sync += [previous.eq(word.value), total.eq(_HALF)]
                    m.next = "adapt"
            with m.State("adapt"):
                with m.If(turn == ORDER - 1):
                    m.next = "remember"
            with m.State("remember"):
                _shift_in(m, differences, newest)
                m.next = "predict"
            with m.State("predict"):
                assign_exact(m, total, total + weights[0] * differences[0])
                with m.If(turn == ORDER - 1):
                    m.next = "ready"
        with m.If(fsm.ongoing("adapt") | fsm.ongoing("predict")):
            _shift_in(m, weights, Mux(fsm.ongoing("adapt"), nudged, weights[0]))
            _shift_in(m, differences, differences[0])
            m.d.sync += turn.eq(turn + 1)

        m.d.comb += [
            self.o.valid.eq(self.i.valid & fsm.ongoing("ready")),
            self.i.ready.eq(self.o.ready & fsm.ongoing("ready")),
            result.band.eq(word.band),
            result.total.eq(total),
            result.residual.eq(Mux(predicted, difference - total.shift_right(WEIGHT_FRAC), word.value)),
        ]
        return m
