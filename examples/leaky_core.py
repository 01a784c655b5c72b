"""A core of your own, in Amaranth, for what a chain cannot say: a leaky integrator whose leak is a shift.

Give this file to any command as its core, as in `ecgrtl cosim examples/leaky_core.py`.
"""

from dataclasses import dataclass

import numpy as np
from amaranth import Module, Signal, signed
from amaranth.lib import stream, wiring
from scipy.signal import lfilter

from ecgrtl.golden import Spec, integer
from ecgrtl.golden.fixed import QFormat, QuantisationPoint, Quantiser, Range
from ecgrtl.hdl import Core, Exchange, Port, quantise

LEAK_SHIFT = 2


@dataclass(frozen=True, kw_only=True)
class LeakySpec(Spec):
    core = "leaky"

    input_bits: int = integer(12, 2, 24, "Width of a sample")
    output_bits: int = integer(10, 2, 26, "Width of an output")

    @property
    def points(self):
        total = QFormat(self.input_bits + LEAK_SHIFT)
        output = QFormat(self.output_bits, self.output_bits - total.bits)
        return (QuantisationPoint("output", total, output, "half_up", "saturate"),)


class Leaky(wiring.Component):
    latency = cycles_per_sample = 1

    def __init__(self, spec):
        (self._point,) = spec.points
        samples, outputs = (stream.Signature(signed(bits)) for bits in (spec.input_bits, spec.output_bits))
        super().__init__({"i": wiring.In(samples), "o": wiring.Out(outputs)})

    def elaborate(self, platform):
        m = Module()
        total = Signal(signed(self._point.source.bits))
        m.d.comb += [self.i.ready.eq(~self.o.valid | self.o.ready), self.o.payload.eq(quantise(m, total, self._point))]
        with m.If(self.i.ready):
            m.d.sync += self.o.valid.eq(self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += total.eq(total - total.shift_right(LEAK_SHIFT) + self.i.payload)
        return m


class LeakyCore(Core):
    spec_type = LeakySpec
    summary = "A leaky integrator"

    def component(self):
        return Leaky(self.spec)

    @property
    def inputs(self):
        return (Port("s_axis", "i", {"data": QFormat(self.spec.input_bits)}, "Samples"),)

    @property
    def output(self):
        return Port("m_axis", "o", {"data": self.spec.points[0].target}, "The integral")

    def exchanges(self, chunks):
        """The fixed-point model, which `cosim` holds the RTL to."""
        total, to_output = 0, Quantiser(self.spec.points[0])
        for samples in chunks:
            totals = np.empty(len(samples), np.int64)
            for n, sample in enumerate(samples.tolist()):
                totals[n] = total = total - (total >> LEAK_SHIFT) + sample
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, self.output.transfers(to_output(totals)))

    def float_output(self, samples):
        """The float model, which `sweep` and `optimize` measure against."""
        return lfilter([1], [1, 2.0**-LEAK_SHIFT - 1], samples)

    def register_ranges(self):
        """The worst case of the integral, from which `prove` shows that it never overflows."""
        return {"total": self.sample_format.range * (1 << LEAK_SHIFT) + Range(0, (1 << LEAK_SHIFT) - 1)}
