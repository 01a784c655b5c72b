"""Measuring the TKEO."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ecgrtl.golden.metrics import sqnr_db
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.tkeo import FixedTkeo, FloatTkeo, TkeoSpec
from ecgrtl.golden.tkeo.spec import EnergySpec
from ecgrtl.scripts.sweep.meter import Measures, Meter, Objective, saturation_counts

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

EXAMPLE_SECONDS = 2


class TkeoMeter(Meter[EnergySpec]):
    spec_type: ClassVar[type[EnergySpec]] = TkeoSpec
    default_vary: ClassVar = {"output_bits": "10:24"}
    quality = Objective("sqnr_db", "SQNR (dB)", higher_is_better=True)
    cost = Objective("port_bits", "input bits + output bits", higher_is_better=False)
    tolerance = 1
    goals = ("sqnr_db",)
    shown = ("port_bits", "sqnr_db", "worst_sqnr_db", "worst_record", "saturations")
    definitions = (
        "sqnr_db compares the fixed-point energy with the float model's, and is infinite where they are equal. "
        "port_bits is the input width plus the output width."
    )

    @classmethod
    def word_lengths(cls, spec: EnergySpec) -> dict[str, int]:
        return {"output_bits": spec.output_format.bits, "output_frac": spec.output_format.frac}

    @classmethod
    def wide(cls, spec: EnergySpec) -> EnergySpec:
        return spec.replace(output_bits=None, output_frac=None)

    def measure(self, spec: EnergySpec) -> Measures:
        exact, rough, saturations = self._energies(spec)
        return {
            "port_bits": float(spec.input_bits + spec.output_format.bits),
            "sqnr_db": sqnr_db(exact, rough) if len(exact) else math.nan,
            **saturation_counts(saturations),
        }

    def example(self, spec: EnergySpec, label: str) -> "Plot":
        from ecgrtl.scripts.report.plots import GREY, RED, new_plot

        record = self.lead.record
        count = max(round(EXAMPLE_SECONDS * record.fs / spec.window), 50)
        exact, rough = (energy[:count] for energy in self._energies(spec)[:2])
        seconds = (np.arange(len(exact)) * spec.window + spec.lag) / record.fs
        with new_plot(f"The energy at the start of {record.name}, at {label}.", height=2.8, name="example") as (
            plot,
            (axes,),
        ):
            axes.plot(seconds, exact, color=GREY, linewidth=2.2, alpha=0.6, label="float")
            axes.plot(seconds, rough, color=RED, linewidth=0.9, label="fixed point")
            axes.set(xlabel="seconds", ylabel="energy (codes²)")
            axes.legend()
        return plot

    def _energies(self, spec: EnergySpec) -> tuple[Floats, Floats, dict[str, int]]:
        signal, shift = self.lead.samples(self.lead.needed_bits), self.lead.shift(spec.input_bits)
        exact, rough = self._models(spec)
        codes = rough.process(*self._inputs(signal >> shift))
        return exact.process(*self._inputs(signal)), spec.output_format.real(codes) * 4.0**shift, rough.saturations

    def _models(self, spec: Any) -> tuple[Any, Any]:
        return FloatTkeo(spec), FixedTkeo(spec)

    def _inputs(self, signal: Ints) -> tuple[Ints, ...]:
        return (signal,)


METER = TkeoMeter
