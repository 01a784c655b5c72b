"""Measuring what it costs to fit the predictors in fixed point."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.compressor import CompressorSpec, compress_fixed, decompress_fixed
from ecgrtl.golden.lpc import FixedLpc, LpcSpec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.scripts.sweep.meter import Measures, Objective
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot


class LpcMeter(ReconstructionMeter[LpcSpec]):
    spec_type = LpcSpec
    default_vary: ClassVar = {"work_frac": "14:24:2"}
    cost = Objective("work_bits", "width of the recursion's words", higher_is_better=False)
    shown = ("work_bits", "prdn", "float_prdn", "worst_prdn", "worst_record", "retries")
    definitions = (
        "prdn is that of the fixed-point compressor with this core's predictors, and float_prdn that of the same "
        "compressor with predictors fitted in floating point. retries counts fits repeated to get a stable set."
    )

    def measure(self, spec: LpcSpec) -> Measures:
        model = FixedLpc(spec)
        return {
            "work_bits": float(spec.work_format.bits),
            "prdn": self.original.distortion(self._round_trip(spec, model)).prdn,
            "float_prdn": self.original.distortion(self._round_trip(spec, None)).prdn,
            "retries": model.retries,
        }

    def example(self, spec: LpcSpec, label: str) -> "Plot":
        return self.overlay(self._round_trip(spec, FixedLpc(spec)), label)

    def _round_trip(self, spec: LpcSpec, model: FixedLpc | None) -> Ints:
        samples = self.signal >> self.lead.shift(spec.input_bits)
        sets = model.process(np.pad(samples, (0, -len(samples) % spec.block_length))) if model else None
        shared = {name: value for name, value in spec.to_dict().items() if name in CompressorSpec.settings()}
        compressed = compress_fixed(samples, CompressorSpec.from_dict(shared), predictors=sets)
        return self.to_codes(decompress_fixed(compressed), spec.input_bits)


METER = LpcMeter
