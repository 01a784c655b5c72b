from typing import ClassVar

from ecgrtl.golden.metrics import sqnr_db
from ecgrtl.hdl.cores.leaky import FixedLeaky, LeakySpec
from ecgrtl.scripts.report.plots import new_plot
from ecgrtl.scripts.sweep.meter import Meter, Objective


class LeakyMeter(Meter):
    spec_type = LeakySpec
    default_vary: ClassVar = {"output_bits": "6:14:4"}
    quality = Objective("sqnr_db", "SQNR (dB)", higher_is_better=True)
    cost = Objective("bits", "output bits", higher_is_better=False)
    goals = ("sqnr_db",)
    shown = ("sqnr_db",)
    definitions = "sqnr_db compares the output with the exact integral."

    @classmethod
    def word_lengths(cls, spec):
        return {"output_bits": spec.output_bits}

    def measure(self, spec):
        samples = self.lead.samples(spec.input_bits)
        rounded = spec.points[0].target.real(FixedLeaky(spec).process(samples))
        return {"bits": float(spec.output_bits), "sqnr_db": sqnr_db(FixedLeaky(spec).totals(samples), rounded)}

    def example(self, spec, label):
        with new_plot(label) as (plot, (axes,)):
            axes.plot(FixedLeaky(spec).process(self.lead.samples(spec.input_bits)))
        return plot


METER = LeakyMeter
