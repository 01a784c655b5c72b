"""Measuring the prefilter."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.metrics import sqnr_db
from ecgrtl.golden.prefilter import FixedPrefilter, FloatPrefilter, PrefilterSpec
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.scripts.sweep.meter import Measures, Meter, Objective, saturation_counts

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

_PULSE_UV, _PULSE_SECONDS, _ST_SECONDS = 3000, 0.1, (0.06, 0.08)
_EXAMPLE_SECONDS = 5


def gain_db(spec: PrefilterSpec, hertz: ArrayLike) -> Floats:
    """The response with the coefficients as the hardware has them."""
    delay = np.exp(-2j * np.pi * np.asarray(hertz) / spec.fs)
    signal0, signal1, signal2, hum1, hum2 = np.divide(spec.tap_codes, 2**spec.coef_frac)
    hum = (signal0 + signal1 * delay + signal2 * delay**2) / (1 - hum1 * delay - hum2 * delay**2)
    highpass = (1 - delay) / (1 - (1 - spec.leak_code / 2**spec.leak_frac) * delay)
    return 20 * np.log10(np.maximum(abs(highpass * (1 - hum)), 1e-6))


def st_error_uv(spec: PrefilterSpec) -> float:
    """The mean displacement 60 to 80 ms after a pulse of 3 mV and 100 ms, which fills a quarter of the range."""
    height, start = 1 << (spec.input_bits - 2), 2 * spec.recovery
    end = start + round(_PULSE_SECONDS * spec.fs)
    first, last = (end + round(seconds * spec.fs) for seconds in _ST_SECONDS)
    pulse = np.zeros(last, np.int64)
    pulse[start:end] = height
    return float(abs(FixedPrefilter(spec).process(pulse)[first:].mean()) * _PULSE_UV / height)


class PrefilterMeter(Meter[PrefilterSpec]):
    spec_type = PrefilterSpec
    default_vary: ClassVar = {"coef_frac": "8:16:2", "state_frac": "0:6:2"}
    quality = Objective("sqnr_db", "SQNR (dB)", higher_is_better=True)
    cost = Objective("word_bits", "coefficient + state fraction bits", higher_is_better=False)
    tolerance = 1
    goals = ("sqnr_db",)
    constant_widths = ("coef_frac", "corner_bits")
    shown = ("word_bits", "sqnr_db", "noise_codes", "corner_db", "mains_db", "st_error_uv", "saturations")
    definitions = (
        "sqnr_db and noise_codes, an RMS, compare the output with the float model's. corner_db and mains_db are the "
        "gains at those frequencies. st_error_uv is the displacement 60 to 80 ms after a pulse of 3 mV and 100 ms."
    )

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._exact = lru_cache(4)(lambda spec: FloatPrefilter(spec).process(lead.samples(spec.input_bits)))

    @classmethod
    def word_lengths(cls, spec: PrefilterSpec) -> dict[str, int]:
        return {name: getattr(spec, name) for name in ("corner_bits", "coef_frac", "state_frac")}

    @classmethod
    def wide(cls, spec: PrefilterSpec) -> PrefilterSpec:
        return spec.widened(coef_frac=20, corner_bits=12, state_frac=8)

    @classmethod
    def settings_for_rate(cls, fs: float) -> dict[str, int | float | str | None]:
        return {"fs": fs}

    def measure(self, spec: PrefilterSpec) -> Measures:
        model, design = (
            FixedPrefilter(spec),
            spec.replace(corner_bits=1, coef_frac=24, state_frac=0),
        )  # One for all widths.
        exact, rough = self._exact(design), model.process(self.lead.samples(spec.input_bits))
        return {
            "word_bits": float(sum(self.word_lengths(spec).values())),
            "sqnr_db": sqnr_db(exact, rough) if len(exact) else math.nan,
            "noise_codes": float(np.sqrt(np.mean((rough - exact) ** 2))) if len(exact) else math.nan,
            "corner_db": float(gain_db(spec, spec.corner_hz)),
            "mains_db": float(gain_db(spec, spec.mains_hz)) if spec.mains_hz else math.nan,
            "st_error_uv": st_error_uv(spec),
            **saturation_counts(model.saturations),
        }

    def example(self, spec: PrefilterSpec, label: str) -> "Plot":
        from ecgrtl.scripts.report.plots import GREY, RED, new_plot

        samples = self.lead.samples(spec.input_bits)[: round(_EXAMPLE_SECONDS * spec.fs)]
        seconds, hertz = np.arange(len(samples)) / spec.fs, np.geomspace(spec.corner_hz / 10, spec.fs / 2, 4000)
        hertz = np.union1d(hertz, [spec.mains_hz] if 0 < spec.mains_hz < spec.fs / 2 else [])
        caption = f"The start of {self.lead.record.name} and the response, at {label}."
        with new_plot(caption, 2, height=2.4, name="example") as (plot, (signal, response)):
            signal.plot(seconds, samples, color=GREY, linewidth=0.9, label="input")
            signal.plot(seconds, FixedPrefilter(spec).process(samples), color=RED, linewidth=0.9, label="output")
            signal.set(xlabel="seconds", ylabel="codes")
            signal.legend()
            response.semilogx(hertz, gain_db(spec, hertz), color=RED)
            response.xaxis.set_major_formatter("{x:g}")
            response.set(xlabel="Hz", ylabel="gain (dB)", ylim=(-40, 3))
        return plot


METER = PrefilterMeter
