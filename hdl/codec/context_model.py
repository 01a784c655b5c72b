"""Choosing the probabilities for a value from what came before it."""

from collections.abc import Sequence

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec import contexts as c
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.hdl.blocks.streams import fires, pipeline
from ecgrtl.hdl.codec.shapes import Shapes

#: What is remembered of a value. `sign` is 0 below zero, 1 at zero and 2 above.
_TRACE = data.StructLayout({"magnitude": range(c.MAGNITUDE_CAP + 1), "sign": 2})
_ZERO = {"magnitude": 0, "sign": 1}


def _rank(value: Value, steps: Sequence[int]) -> Value:
    rank = Const(0)
    for number, step in enumerate(steps, 1):
        rank = Mux(value >= step, number, rank)
    return rank


def _capped(magnitude: Value, cap: int) -> Value:
    """`cap` is all ones."""
    return Mux(magnitude[cap.bit_length() :].any(), cap, magnitude[: cap.bit_length()])


def _digits(high: Value, low: Value) -> Value:
    """Two signs as one number from 0 to 8."""
    return Array(Const(min(3 * (code >> 2) + (code & 3), 8), 4) for code in range(16))[Cat(low, high)]


class ContextModel(wiring.Component):
    """Adds to each residual its `chosen` set of probabilities and its `sign_slot`."""

    def __init__(self, spec: CodecSpec) -> None:
        self._levels, shapes = spec.levels, Shapes(spec)
        super().__init__({"i": In(shapes.residuals), "lossless": In(1), "o": Out(shapes.symbols)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, symbol = self.i.payload, self.o.payload
        magnitude, sign = Signal.like(symbol.magnitude, name="magnitude"), Signal(2)
        m.d.comb += [magnitude.eq(abs(word.residual)), sign.eq(Cat(word.residual == 0, word.residual > 0))]
        choices = zip(self._lossless(m, magnitude, sign), self._lossy(m, magnitude, sign), strict=True)
        chosen, sign_slot = (Mux(self.lossless, *pair) for pair in choices)
        with m.If(pipeline(m, self.i, self.o)):
            m.d.sync += [symbol.band.eq(word.band), symbol.negative.eq(word.residual < 0)]
            m.d.sync += [symbol.magnitude.eq(magnitude), symbol.chosen.eq(chosen), symbol.sign_slot.eq(sign_slot)]
        return m

    def _lossy(self, m: Module, magnitude: Value, sign: Value) -> tuple[Value, Value]:
        band, levels = self.i.payload.band, self._levels
        shape = data.ArrayLayout(_TRACE, c.HISTORY)
        histories = [Signal(shape, init=[_ZERO] * c.HISTORY, name=f"history{n}") for n in range(levels + 1)]
        own = Signal(data.ArrayLayout(_TRACE, 2))
        finer = Signal(data.ArrayLayout(_TRACE, 4), init=[_ZERO] * 4)
        for number, history in enumerate(histories):
            with m.If(band == number):
                m.d.comb += own.eq(history[:2])
                if number == levels:
                    m.d.comb += finer[2:].eq(histories[number - 1][:2])
                elif number:
                    m.d.comb += finer.eq(histories[number - 1][2:])
                with m.If(fires(self.i)):
                    m.d.sync += history.eq(Cat(_capped(magnitude, c.MAGNITUDE_CAP), sign, history))

        own_rank = _rank(own[0].magnitude.shift_left(1) + own[1].magnitude, c.OWN_STEPS)
        finer_rank = _rank(sum(trace.magnitude for trace in finer), c.FINER_STEPS)
        own_signs = Value.cast(_digits(own[0].sign, own[1].sign))
        signs = own_signs.shift_left(3) + own_signs + _digits(finer[2].sign, finer[3].sign)
        return Cat(finer_rank[:2], own_rank), c.LOSSY_SIGN_START + signs

    def _lossless(self, m: Module, magnitude: Value, sign: Value) -> tuple[Value, Value]:
        mean = Signal(range((c.MEAN_CAP + 1) << 2 * c.MEAN_SHIFT), init=c.MEAN_START)
        error, error_sign = Signal(range(c.MEAN_CAP + 1)), Signal(2, init=1)
        with m.If(fires(self.i)):
            latest = _capped(magnitude, c.MEAN_CAP)
            m.d.sync += mean.eq(mean + latest.shift_left(c.MEAN_SHIFT) - mean.shift_right(c.MEAN_SHIFT))
            m.d.sync += [error.eq(latest), error_sign.eq(sign)]

        total = self.i.payload.total
        prediction = total.shift_right(c.WEIGHT_FRAC)
        # The cap is above the last of the steps, so it changes no rank.
        motion = Signal(2)
        m.d.comb += motion.eq(_rank(_capped(abs(prediction), c.MEAN_CAP) + error, c.MOTION_STEPS))
        heading = Mux(motion[1], Mux(prediction < 0, 2, 1), 0)
        signs = Cat(total[c.WEIGHT_FRAC - 1], _digits(heading, error_sign))
        return Cat(motion, _rank(mean, c.MEAN_STEPS)), c.LOSSLESS_SIGN_START + signs
