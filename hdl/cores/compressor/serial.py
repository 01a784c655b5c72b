"""The compressor's datapath on one multiplier."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.compressor.spec import DECIMATION, CompressorSpec
from ecgrtl.hdl.blocks.overflow import assume_fits, may_wrap
from ecgrtl.hdl.blocks.quantiser import quantise
from ecgrtl.hdl.blocks.ram import block_ram
from ecgrtl.hdl.blocks.serial_fir import Line, SerialFir
from ecgrtl.hdl.blocks.streams import fires, words
from ecgrtl.hdl.cores.compressor.predictor import count_sets


class SerialDatapath(wiring.Component):
    """The three filters, time-multiplexed on one `SerialFir`. Each rounded sum is fed back as the next one's input.

    The subtractor is the first filter's accumulator: it adds the sample, then the negated prediction.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples.
        config: In stream of coefficients, `spec.order` to a set, the weight of the newest sample first. A complete set
            waits, with `ready` low, for the first sample of the next block. A block with no complete set waiting keeps
            the old one.
        o: Out stream with one word for every fourth sample.

    Timing:
        `latency` is the three filters' cycles, and one to round each sum. `cycles_per_sample` is a mean. Every sample
        takes the first filter's cycles, and two to store it and its residual. Of four samples, two also run the first
        low-pass filter and one the second, with a cycle more for each result.
    """

    def __init__(self, spec: CompressorSpec) -> None:
        self._spec = spec
        lpc = Line([[1 << spec.lpc_format.frac] + [None] * spec.order], decimate=False)
        lowpass = Line([spec.lowpass.codes])
        self._fir = SerialFir(
            [lpc, lowpass, lowpass],
            word_bits=max(spec.input_bits, spec.data_bits),
            tap_bits=max(spec.lpc_bits + 1, spec.coef_bits),
            total_bits=max(point.source.bits for point in spec.points),
            smallest=True,
        )
        self.latency = lpc.cycles + 2 * lowpass.cycles + 3
        self.cycles_per_sample = lpc.cycles + 2 + 3 * (lowpass.cycles + 1) / DECIMATION
        streams = {"i": spec.input_format, "config": spec.lpc_format}
        super().__init__(
            {name: In(words(word)) for name, word in streams.items()} | {"o": Out(words(spec.output_format))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fir = fir = self._fir
        spec, sums = self._spec, fir.o.payload
        result = Signal(signed(max(spec.data_bits, spec.output_bits)))
        full = Signal()
        next_line = Signal(2)
        feeding_back = full & (next_line != len(spec.points))

        m.d.comb += [
            self.i.ready.eq(fir.i.ready & ~full),
            fir.i.valid.eq(Mux(full, feeding_back, self.i.valid)),
            fir.i.payload.line.eq(Mux(full, next_line, 0)),
            fir.i.payload.data.eq(Mux(full, result, self.i.payload)),
            fir.tap.eq(self._negated_coefficient(m, fir.age)),
            fir.o.ready.eq(1),
            self.o.valid.eq(full & ~feeding_back),
            self.o.payload.eq(result),
        ]
        # Each point takes only the bits of the shared sum that its own line can fill.
        residual, approximation, output = (
            quantise(m, sums.total[: point.source.bits].as_signed(), point) for point in spec.points
        )
        may_wrap("until an output is valid, the port shows other words", self.o.payload)
        assume_fits("there are only three lines", next_line)
        with m.If(fir.o.valid):
            m.d.sync += result.eq(Mux(sums.line[1], output, Mux(sums.line[0], approximation, residual)))
            m.d.sync += [full.eq(1), next_line.eq(sums.line + 1)]
        with m.Elif(feeding_back | self.o.ready):
            m.d.sync += full.eq(0)
        return m

    def _negated_coefficient(self, m: Module, age: Value) -> Value:
        """Read the coefficient for `age`, a cycle later. Half of the RAM is in use while the other fills."""
        spec = self._spec
        loaded, swap = count_sets(m, spec, self.i, self.config)
        half = Signal()
        ever_loaded = Signal()
        newest = Signal()
        with m.If(swap):
            m.d.sync += [half.eq(~half), ever_loaded.eq(1)]

        shape, depth = signed(spec.lpc_bits + 1), 2 << len(loaded)
        m.submodules.coefficients = ram = block_ram(shape, depth)
        write = ram.write_port()
        read = ram.read_port()
        m.d.comb += [write.en.eq(fires(self.config)), write.data.eq(-self.config.payload)]
        m.d.comb += [
            write.addr.eq(Cat((loaded + 1)[: len(loaded)], ~half)),
            read.addr.eq(Cat(age[: len(loaded)], half)),
            read.en.eq(self._fir.reading),
        ]
        with m.If(read.en):
            m.d.sync += newest.eq(age == 1)
        return Mux(ever_loaded, read.data, Mux(newest, -spec.reset_predictor[0], 0))
