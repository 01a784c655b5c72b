"""Measuring the beat codec, on as many of a record's leads as its spec takes."""

from dataclasses import asdict
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.beatcodec import BeatcodecSpec, FixedBeatEncoder, round_trip_float
from ecgrtl.golden.metrics import Original
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.sweep.meter import Measures
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter, taps_off
from ecgrtl.scripts.sweep.target import Target

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

_WIDTHS = ("coef_bits", "template_frac")


class BeatcodecMeter(ReconstructionMeter[BeatcodecSpec]):
    spec_type = BeatcodecSpec
    default_vary: ClassVar = {"step": "8,16,32", "template_frac": "4:8:2"}
    rate_setting = "step"
    rate_controls = ("target_prdn", "target_rms")
    several_leads = True
    goals = ("prdn",)
    shown = ("cr", "prdn", "worst_prdn", "worst_record", "prd", "prd_raw")
    definitions = (
        f"{ReconstructionMeter.definitions} With several leads, each error is that of the worst. float_prdn is that of "
        "the float model at the same step, with no rate control."
    )

    def __init__(self, lead: CoreInput, *others: CoreInput) -> None:
        super().__init__(lead, *others)
        self._signals = np.column_stack([each.samples(each.needed_bits) for each in self.leads])
        self._zeros = [each.record.leads[0].adc_zero for each in self.leads]
        self._originals = [
            Original(signal + zero, zero) for signal, zero in zip(self._signals.T, self._zeros, strict=True)
        ]
        self._float_prdn = lru_cache(64)(self._run_float)

    @classmethod
    def word_lengths(cls, spec: BeatcodecSpec) -> dict[str, int]:
        return {"coef_bits": spec.coef_bits}

    @classmethod
    def wide(cls, spec: BeatcodecSpec) -> BeatcodecSpec:
        return spec.replace(**{name: int(spec.setting(name).high) for name in _WIDTHS})

    def measure(self, spec: BeatcodecSpec) -> Measures:
        ratios, decoded = self._round_trip(spec)
        plain = self.wide(spec).replace(target_prdn=0, target_rms=0)
        return {**ratios, **self._errors(decoded), "float_prdn": self._float_prdn(plain)}

    def error(self, spec: BeatcodecSpec, target: Target) -> float:
        return self._errors(self._round_trip(spec)[1])[target.measure]

    def cr(self, spec: BeatcodecSpec) -> float:
        return self._round_trip(spec)[0]["cr"]

    def model_output(self, spec: BeatcodecSpec) -> Floats:
        return self._round_trip(spec)[1].ravel().astype(float)

    def stages_off(self, spec: BeatcodecSpec) -> list[str]:
        if not spec.step:
            return ["step=0 is lossless, which switches the wavelet transform off."]
        taps, wide = ([code for taps in each.codec.analysis for code in taps.codes] for each in (spec, self.wide(spec)))
        return taps_off(taps, wide, spec.coef_bits)

    def example(self, spec: BeatcodecSpec, label: str) -> "Plot":
        return self.overlay(self._round_trip(spec)[1][:, 0] + self._zeros[0], label)

    def _fitted(self, spec: BeatcodecSpec) -> tuple[Ints, Ints]:
        """The samples as the core takes them, and what one of their codes weighs in each lead."""
        if spec.leads > len(self.leads):
            raise InputError(f"leads is {spec.leads}, but {self.lead.record.name} has {len(self.leads)}")
        scales = np.array([1 << each.shift(spec.input_bits) for each in self.leads[: spec.leads]])
        return self._signals[:, : spec.leads] // scales, scales

    def _round_trip(self, spec: BeatcodecSpec) -> tuple[Measures, Ints]:
        """Encode and decode. Returns the ratios, and the decoded samples in the record's own codes less their zeros."""
        samples, scales = self._fitted(spec)
        frames = list(FixedBeatEncoder(spec).frames(samples, last=True))
        ratios = self.ratios(spec, [frame.body for frame in frames])
        return ratios, np.concatenate([frame.decoded for frame in frames]) * scales + scales // 2

    def _errors(self, decoded: Ints | Floats) -> Measures:
        leads = zip(self._originals, decoded.T, self._zeros, strict=False)
        errors = [asdict(original.distortion(samples + zero)) for original, samples, zero in leads]
        return {name: max(lead[name] for lead in errors) for name in errors[0]}

    def _run_float(self, spec: BeatcodecSpec) -> float:
        samples, scales = self._fitted(spec)
        return self._errors(round_trip_float(samples, spec) * scales + scales // 2)["prdn"]


METER = BeatcodecMeter
