"""A core from outside the tree: a leaky integrator, whose output is rounded to `output_bits`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring

from ecgrtl.golden.fixed import QFormat, QuantisationPoint, Quantiser, Range
from ecgrtl.golden.spec import Spec, integer
from ecgrtl.hdl.blocks.overflow import assign_exact
from ecgrtl.hdl.blocks.quantiser import quantise
from ecgrtl.hdl.blocks.streams import fires, pipeline, shape_of, words
from ecgrtl.hdl.core import Core, Exchange, SignoffPlan, sample_port
from ecgrtl.hdl.ports import Port

LEAK_SHIFT = 2


@dataclass(frozen=True, kw_only=True)
class LeakySpec(Spec):
    core: ClassVar[str] = "leaky"

    input_bits: int = integer(12, 2, 24, "Width of a sample")
    output_bits: int = integer(10, 2, 26, "Width of an output")

    @property
    def points(self):
        total = QFormat(self.input_bits + LEAK_SHIFT)
        output = QFormat(self.output_bits, self.output_bits - total.bits)
        return (QuantisationPoint("output", total, output, "half_up", "saturate"),)


class FixedLeaky:
    def __init__(self, spec):
        self._total, self._to_output = 0, Quantiser(spec.points[0])

    def totals(self, samples):
        totals = np.empty(len(samples), np.int64)
        for n, sample in enumerate(samples.tolist()):
            totals[n] = self._total = self._total - (self._total >> LEAK_SHIFT) + sample
        return totals

    def process(self, samples):
        return self._to_output(self.totals(samples))


class Leaky(wiring.Component):
    latency = cycles_per_sample = 1

    def __init__(self, spec):
        (self._point,) = spec.points
        super().__init__({"i": wiring.In(words(QFormat(spec.input_bits))), "o": wiring.Out(words(self._point.target))})

    def elaborate(self, platform):
        m = Module()
        total = Signal(shape_of(self._point.source))
        pipeline(m, self.i, self.o)
        with m.If(fires(self.i)):
            assign_exact(m, total, total - total.shift_right(LEAK_SHIFT) + self.i.payload)
        m.d.comb += self.o.payload.eq(quantise(m, total, self._point))
        return m


class LeakyCore(Core):
    spec_type = LeakySpec
    summary = "A leaky integrator"
    signoff = SignoffPlan(forms={"narrow": {"output_bits": 4}}, mutants=7)

    def component(self):
        return Leaky(self.spec)

    @property
    def inputs(self):
        return (sample_port(QFormat(self.spec.input_bits)),)

    @property
    def output(self):
        return Port("m_axis", "o", {"data": self.spec.points[0].target}, "The integral")

    def register_ranges(self):
        return {"total": self.sample_format.range * (1 << LEAK_SHIFT) + Range(0, (1 << LEAK_SHIFT) - 1)}

    def exchanges(self, chunks):
        model = FixedLeaky(self.spec)
        for samples in chunks:
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, self.output.transfers(model.process(samples)))


CORE = LeakyCore
