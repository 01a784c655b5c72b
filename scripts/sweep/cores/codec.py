"""Measuring the codec, beside the paper's compressor."""

import math
import warnings
from dataclasses import asdict
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.codec import CodecSpec, round_trip_float
from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.codec.transform import Transform
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Value
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputWarning
from ecgrtl.scripts.sweep.meter import Measures, Row, Swept, saturation_counts
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter, taps_off
from ecgrtl.scripts.sweep.target import Target

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

#: The fraction bits of a wide coefficient, and the width of a wide tap.
_WIDE_FRAC, _WIDE_COEF_BITS = 10, 18

#: The rate that the default number of levels suits.
_USUAL_FS = 360

PAPER_LABEL = "the paper's compressor"


class CodecMeter(ReconstructionMeter[CodecSpec]):
    spec_type = CodecSpec
    default_vary: ClassVar = {"step": "4,8,16,32,64", "data_bits": "10:16:2"}
    rate_setting = "step"
    constant_widths = ("coef_bits",)
    goals = ("prdn",)
    shown = ("cr", "prdn", "worst_prdn", "worst_record", "prd", "prd_raw", "saturations")
    definitions = f"{ReconstructionMeter.definitions} float_prdn is that of the float model at the same step."

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._float_prdn = lru_cache(64)(self._run_float)
        self._bands = lru_cache(1)(self._analyse)

    @classmethod
    def word_lengths(cls, spec: CodecSpec) -> dict[str, int]:
        return {"coef_bits": spec.coef_bits, "data_bits": spec.data_format.bits, "data_frac": spec.data_format.frac}

    @classmethod
    def wide(cls, spec: CodecSpec) -> CodecSpec:
        roomy = spec.replace(coef_bits=2, data_bits=None, data_frac=None)
        return roomy.replace(data_bits=min(roomy.index_bits + _WIDE_FRAC, 42)).widened(coef_bits=_WIDE_COEF_BITS)

    @classmethod
    def settings_for_rate(cls, fs: float) -> dict[str, Value]:
        levels = CodecSpec.setting("levels")
        return {"levels": int(np.clip(CodecSpec().levels + round(math.log2(fs / _USUAL_FS)), levels.low, levels.high))}

    def error(self, spec: CodecSpec, target: Target) -> float:
        """Measure the error alone. Entropy coding loses nothing, so it is left out, and the bands serve every step."""
        transform, step = Transform(spec), spec.step_code
        decoded = [
            transform.restore(transform.quantise(bands, step), step, int(frame[0]), len(frame))
            for frame, bands in zip(self._frames(spec), self._bands(spec.replace(step=1)), strict=True)
        ]
        return getattr(self.distortion(decoded, spec.input_bits), target.measure)

    def cr(self, spec: CodecSpec) -> float:
        coder = BodyCoder(spec)
        return self.ratios(spec, [coder.encode(frame, spec.step_code) for frame in self._frames(spec)])["cr"]

    def model_output(self, spec: CodecSpec) -> Floats:
        """The wavelet coefficients, before the step rounds them. The transform keeps an error's energy, or nearly."""
        return spec.data_format.real(np.concatenate([band for bands in self._analyse(spec) for band in bands]))

    def stages_off(self, spec: CodecSpec) -> list[str]:
        if not spec.step:
            return ["step=0 is lossless, which switches the wavelet transform off."]
        taps, wide_taps = ([code for taps in each.analysis for code in taps.codes] for each in (spec, self.wide(spec)))
        return taps_off(taps, wide_taps, spec.coef_bits)

    def measure(self, spec: CodecSpec) -> Measures:
        coder = BodyCoder(spec)
        bodies, reconstruction = self._round_trip(coder)
        step = spec.step * 2 ** self.lead.shift(spec.input_bits)
        shape = CodecSpec(step=step, input_bits=32, wavelet=spec.wavelet, levels=spec.levels)
        return {
            **self.ratios(spec, bodies),
            **asdict(self.original.distortion(reconstruction)),
            "float_prdn": self._float_prdn(shape.replace(frame_length=spec.frame_length)),
            **saturation_counts(coder.transform.saturations),
        }

    def example(self, spec: CodecSpec, label: str) -> "Plot":
        return self.overlay(self._round_trip(BodyCoder(spec))[1], label)

    @classmethod
    def plots(cls, result: Swept) -> list["Plot"]:
        from ecgrtl.scripts.report.plots import new_plot
        from ecgrtl.scripts.sweep.plots import draw_rows, scale_quality

        if result.target:
            return []
        front, paper = [result.points[index] for index in result.front], _paper_points(result)
        caption = f"Rate against distortion, beside {PAPER_LABEL} at six values of output_frac."
        with new_plot(caption, name="against_compressor") as (plot, (axes,)):
            draw_rows(plot, axes, front, "cr", "prdn", list(result.axes), label="codec, Pareto front")
            draw_rows(plot, axes, paper, "cr", "prdn", ["output_frac"], label=PAPER_LABEL, color="black")
            scale_quality(axes, cls.quality, [row["prdn"] for row in front + paper])
            axes.set_xlabel(cls.cost.label)
            axes.legend(loc="lower right")
        return [plot]

    def _frames(self, spec: CodecSpec) -> list[Ints]:
        samples = self.signal >> self.lead.shift(spec.input_bits)
        return np.split(samples, range(spec.frame_length, len(samples), spec.frame_length))

    def _analyse(self, spec: CodecSpec) -> list[list[Ints]]:
        return list(map(Transform(spec).analyse, self._frames(spec)))

    def _round_trip(self, coder: BodyCoder) -> tuple[list[bytes], Ints]:
        spec = coder.spec
        frames = self._frames(spec)
        bodies = [coder.encode(frame, spec.step_code) for frame in frames]
        decoded = [coder.decode(body, len(frame)) for body, frame in zip(bodies, frames, strict=True)]
        return bodies, self.to_codes(np.concatenate(decoded), spec.input_bits)

    def _run_float(self, spec: CodecSpec) -> float:
        return self.original.distortion(round_trip_float(self.signal, spec) + self.channel.adc_zero).prdn


def _paper_points(result: Swept) -> list[Row]:
    """The paper's compressor on the same input, with words that hold it and steps that suit the signal's size."""
    from ecgrtl.scripts.sweep.run import sweep

    input_bits = max(int(spec.to_dict()["input_bits"] or 0) for spec in result.specs)
    paper = CompressorSpec(input_bits=input_bits)
    paper = paper.replace(**paper.settings_to_hold_input())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The codec's own sweep has given the notes on these records.
        first = CoreInput.scan(result.records[0])
        swing_bits = min(int(np.ptp(first.samples(input_bits))).bit_length(), input_bits)
        coarsest = max(min(CompressorSpec().input_bits - swing_bits, 0) - 2, int(paper.setting("output_frac").low))
        return sweep(paper, {"output_frac": range(coarsest, coarsest + 6)}, result.records).points


METER = CodecMeter
