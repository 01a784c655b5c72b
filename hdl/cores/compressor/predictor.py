"""The LPC FIR filter, whose coefficients change from block to block."""

from amaranth import Module, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.compressor.spec import CompressorSpec
from ecgrtl.hdl.blocks.counter import count_modulo
from ecgrtl.hdl.blocks.overflow import assert_at_most, assign_exact
from ecgrtl.hdl.blocks.streams import fires, pipeline, shape_of, words


def predictions(spec: CompressorSpec) -> stream.Signature:
    """A stream of samples, each with what was predicted for it."""
    fields = {"sample": shape_of(spec.input_format), "prediction": shape_of(spec.prediction_format)}
    return stream.Signature(data.StructLayout(fields))


def count_sets(m: Module, spec: CompressorSpec, i: stream.Interface, config: stream.Interface) -> tuple[Value, Value]:
    """Build the handshake of `config`. Returns how many coefficients wait, and the strobe that puts them in use."""
    loaded = Signal(range(spec.order + 1))
    position = count_modulo(m, spec.block_length, fires(i), "position")
    swap = fires(i) & (position == 0) & ~config.ready
    m.d.comb += config.ready.eq(loaded != spec.order)
    assert_at_most(m, loaded, spec.order)
    with m.If(fires(config)):
        m.d.sync += loaded.eq(loaded + 1)
    with m.If(swap):
        m.d.sync += loaded.eq(0)
    return loaded, swap


class Predictor(wiring.Component):
    """Predicts each sample, exactly, from the `spec.order` samples before it.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples.
        config: In stream of coefficients, `spec.order` to a set, the weight of the newest sample first. A complete set
            waits, with `ready` low, for the first sample of the next block. A block with no complete set waiting keeps
            the old one.
        o: Out stream of each `sample` with its `prediction`.

    Timing:
        It takes a word in every cycle. The result leaves three cycles later: one each for the delay line, the products
        and their sum.
    """

    latency = 3

    def __init__(self, spec: CompressorSpec) -> None:
        self._spec = spec
        super().__init__(
            {
                "i": In(words(spec.input_format)),
                "config": In(words(spec.lpc_format)),
                "o": Out(predictions(spec)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec = self._spec
        _, multiply, add = pipeline(m, self.i, self.o, stages=self.latency)
        coefficients = self._coefficients(m)

        line = [Signal(shape_of(spec.input_format), name=f"delayed{age}") for age in range(spec.order + 1)]
        with m.If(fires(self.i)):
            m.d.sync += [older.eq(newer) for older, newer in zip(line, [self.i.payload, *line], strict=False)]

        sample = Signal.like(line[0], name="sample")
        products = [Signal(signed(spec.input_bits + spec.lpc_bits), name=f"product{n}") for n in range(spec.order)]
        with m.If(multiply):
            m.d.sync += sample.eq(line[0])
            for product, coefficient, delayed in zip(products, coefficients, line[1:], strict=True):
                m.d.sync += product.eq(coefficient * delayed)
        with m.If(add):
            m.d.sync += self.o.payload.sample.eq(sample)
            assign_exact(m, self.o.payload.prediction, sum(products))
        return m

    def _coefficients(self, m: Module) -> list[Signal]:
        spec, shape = self._spec, shape_of(self._spec.lpc_format)
        active = [Signal(shape, init=code, name=f"active{n}") for n, code in enumerate(spec.reset_predictor)]
        waiting = [Signal(shape, name=f"waiting{n}") for n in range(spec.order)]
        _, swap = count_sets(m, spec, self.i, self.config)
        with m.If(fires(self.config)):
            m.d.sync += [old.eq(new) for old, new in zip(waiting, [*waiting[1:], self.config.payload], strict=True)]
        with m.If(swap):
            m.d.sync += [old.eq(new) for old, new in zip(active, waiting, strict=True)]
        return active
