"""The context model, which chooses the probabilities for a value from the values before it."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec import contexts as c
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.hdl.blocks.overflow import assume_fits
from ecgrtl.hdl.blocks.ram import block_ram
from ecgrtl.hdl.blocks.streams import fires
from ecgrtl.hdl.blocks.threshold import rank
from ecgrtl.hdl.cores.codec.shapes import Shapes

#: What is remembered of a value, and what a band tells the next coarser one.
_SUMMARY = data.StructLayout({"magnitude": range(c.MAGNITUDE_CAP + 1), "negative": 1})
_HINT = data.StructLayout({"rank": 2, "signs": 4})
_NO_HINT = {"rank": 0, "signs": 4}  # As if the finer band were all zeros, whose two signs `_digits` gives as 4.


def _sign_digit(summary: data.View) -> Value:
    """Code a sign as a digit in base 3: 0 for negative, 1 for zero and 2 for positive."""
    return Cat(summary.magnitude == 0, (summary.magnitude != 0) & ~summary.negative)


def _capped(magnitude: Value, cap: int) -> Value:
    """Saturate `magnitude` at `cap`, which must be one less than a power of two."""
    return Mux(magnitude[cap.bit_length() :].any(), cap, magnitude[: cap.bit_length()])


def _digits(high: Value, low: Value) -> Value:
    """Combine two digits in base 3 into one number from 0 to 8."""
    # A table is smaller than an adder. Neither input is ever 3.
    table = Array(Const(min(3 * upper + lower, 8), 4) for upper in range(4) for lower in range(4))
    return Value.cast(table[Cat(low, high)])


class ContextModel(wiring.Component):
    """Chooses the probabilities for each residual from the residuals before it.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `band`, `residual`, and the predictor's `total`.
        lossless: In. It holds for a whole frame.
        o: Out stream of symbols, as `Binariser` takes them.

    Timing:
        A residual takes `cycles`: one to read its band's history, and one to register the symbol.
    """

    cycles = 2

    def __init__(self, spec: CodecSpec) -> None:
        self._levels, self._coding, shapes = spec.levels, spec.coding, Shapes(spec)
        super().__init__({"i": In(shapes.residuals), "lossless": In(1), "o": Out(shapes.symbols)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, symbol = self.i.payload, self.o.payload
        magnitude = Signal.like(symbol.magnitude)
        summary = Signal(_SUMMARY)
        m.d.comb += [
            magnitude.eq(abs(word.residual)),
            summary.eq(Cat(_capped(magnitude, c.MAGNITUDE_CAP), word.residual[-1])),
        ]
        looked_up = Signal()  # The band's history takes a cycle to read.
        choices = zip(self._lossless(m, magnitude, summary), self._lossy(m, summary, looked_up), strict=True)
        chosen, sign_slot = (Mux(self.lossless, *pair) for pair in choices)

        m.d.comb += self.i.ready.eq(looked_up & ~self.o.valid)
        m.d.sync += looked_up.eq(self.i.valid & ~self.i.ready)
        with m.If(fires(self.o)):
            m.d.sync += self.o.valid.eq(0)
        with m.If(fires(self.i)):
            m.d.sync += [self.o.valid.eq(1), symbol.band.eq(word.band), symbol.negative.eq(summary.negative)]
            m.d.sync += [symbol.magnitude.eq(magnitude), symbol.chosen.eq(chosen), symbol.sign_slot.eq(sign_slot)]
        return m

    def _lossy(self, m: Module, summary: data.View, looked_up: Value) -> tuple[Value, Value]:
        band, bands = self.i.payload.band, self._levels + 1
        shape = data.ArrayLayout(_SUMMARY, c.HISTORY - 1)
        m.submodules.histories = ram = block_ram(shape, bands)
        read = ram.read_port()
        write = ram.write_port()
        # Bands first appear in order, so one count says whose history is of this frame.
        own = Signal(shape)
        begun = Signal(range(bands + 1))
        m.d.comb += [read.addr.eq(band), read.en.eq(self.i.valid & ~looked_up)]
        m.d.comb += own.eq(Mux(band == begun, 0, read.data.as_value()))
        m.d.comb += [write.addr.eq(band), write.en.eq(fires(self.i)), write.data.eq(Cat(summary, own))]

        assume_fits("no band is above the number of levels", begun)
        # A band other than the finest comes straight after the one below it, which leaves it a hint.
        left = Signal(_HINT)
        near = Signal(data.ArrayLayout(_SUMMARY, 4))
        m.d.comb += near.eq(
            Mux(band == bands - 2, Cat(Const(0, 2 * _SUMMARY.size), summary, own[0]), own[1:].as_value())
        )
        with m.If(fires(self.i)):
            m.d.sync += left.rank.eq(rank(sum(each.magnitude for each in near), self._coding.finer_steps))
            m.d.sync += [
                left.signs.eq(_digits(_sign_digit(near[2]), _sign_digit(near[3]))),
                begun.eq(begun + (band == begun)),
            ]
        hint = _HINT(Mux(band == 0, _HINT.const(_NO_HINT).as_value(), left.as_value()))

        own_rank = rank(own[0].magnitude.shift_left(1) + own[1].magnitude, self._coding.own_steps)
        own_signs = _digits(_sign_digit(own[0]), _sign_digit(own[1]))
        own_signs_times_9 = own_signs.shift_left(3) + own_signs
        return Cat(hint.rank, own_rank), c.LOSSY_SIGN_START + own_signs_times_9 + hint.signs

    def _lossless(self, m: Module, magnitude: Value, summary: data.View) -> tuple[Value, Value]:
        mean = Signal(range((c.MEAN_CAP + 1) << (2 * c.MEAN_SHIFT)), init=c.MEAN_START)
        error = Signal(range(c.MEAN_CAP + 1))
        error_sign = Signal(2, init=1)
        with m.If(fires(self.i)):
            latest = _capped(magnitude, c.MEAN_CAP)
            m.d.sync += mean.eq(mean + latest.shift_left(c.MEAN_SHIFT) - mean.shift_right(c.MEAN_SHIFT))
            m.d.sync += [error.eq(latest), error_sign.eq(_sign_digit(summary))]

        total = self.i.payload.total
        prediction = total.shift_right(self._coding.weight_frac)
        # The cap is above the last of the steps, so it changes no rank.
        motion = Signal(2)
        m.d.comb += motion.eq(rank(_capped(abs(prediction), c.MEAN_CAP) + error, self._coding.motion_steps))
        heading = Mux(motion[1], Mux(prediction[-1], 2, 1), 0)
        signs = Cat(total[self._coding.weight_frac - 1], _digits(heading, error_sign))
        return Cat(motion, rank(mean, self._coding.mean_steps)), c.LOSSLESS_SIGN_START + signs
