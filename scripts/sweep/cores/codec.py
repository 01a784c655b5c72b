"""Measuring the codec, beside the paper's compressor."""

from dataclasses import asdict
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.codec import CodecSpec, round_trip_float
from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.scripts.sweep.meter import Measures, Row, Swept, saturation_counts
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

#: The settings that both compressors have, and whose values suit both.
WORD_LENGTHS = ("data_bits", "coef_bits", "input_bits")
PAPER_LABEL = "the paper's compressor"


class CodecMeter(ReconstructionMeter[CodecSpec]):
    spec_type = CodecSpec
    default_vary: ClassVar = {"step": "4,8,16,32,64", "data_bits": "10:16:2"}
    goals = ("prdn",)
    shown = ("cr", "prdn", "worst_prdn", "worst_record", "prd", "prd_raw", "saturations")
    definitions = f"{ReconstructionMeter.definitions} float_prdn is that of the float model at the same step."

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._float_prdn = lru_cache(64)(self._run_float)

    @classmethod
    def word_lengths(cls, spec: CodecSpec) -> dict[str, int]:
        return {"coef_bits": spec.coef_bits, "data_bits": spec.data_format.bits}

    def measure(self, spec: CodecSpec) -> Measures:
        coder = BodyCoder(spec)
        bodies, reconstruction = self._round_trip(coder)
        step = spec.step * 2 ** self.lead.shift(spec.input_bits)
        shape = CodecSpec(step=step, input_bits=32, wavelet=spec.wavelet, levels=spec.levels)
        return {
            "cr": self.ratio(spec, bodies),
            **asdict(self.original.distortion(reconstruction)),
            "float_prdn": self._float_prdn(shape.replace(frame_length=spec.frame_length)),
            **saturation_counts(coder.transform.saturations),
        }

    def example(self, spec: CodecSpec, label: str) -> "Plot":
        return self.overlay(self._round_trip(BodyCoder(spec))[1], label)

    @classmethod
    def plots(cls, result: Swept) -> list["Plot"]:
        from ecgrtl.scripts.report.plots import new_plot
        from ecgrtl.scripts.sweep.plots import scale_quality

        widths = [name for name in result.axes if name in WORD_LENGTHS and None not in result.axes[name]]
        caption = f"Rate against distortion{' and against word length' * bool(widths)}, beside {PAPER_LABEL}."
        caption += " For distortion, that runs from output_frac=-2 to 3."
        with new_plot(caption, 1 + len(widths), columns=2) as (plot, (distortion, *panels)):
            front, paper = [result.points[index] for index in result.front], _paper(result, "output_frac", "-2:3")
            _line(distortion, front, "cr", "prdn", "codec, Pareto front")
            _line(distortion, paper, "cr", "prdn", PAPER_LABEL, color="black")
            scale_quality(distortion, cls.quality, [row["prdn"] for row in front + paper])
            distortion.set_xlabel(cls.cost.label)
            distortion.legend(loc="lower right")
            for axes, name in zip(panels, widths, strict=True):
                _against_width(axes, result, name)
        return [plot]

    def _round_trip(self, coder: BodyCoder) -> tuple[list[bytes], Ints]:
        spec = coder.spec
        samples = self.signal >> self.lead.shift(spec.input_bits)
        frames = np.split(samples, range(spec.frame_length, len(samples), spec.frame_length))
        bodies = [coder.encode(frame, spec.step_code) for frame in frames]
        decoded = [coder.decode(body, len(frame)) for body, frame in zip(bodies, frames, strict=True)]
        return bodies, self.to_codes(np.concatenate(decoded), spec.input_bits)

    def _run_float(self, spec: CodecSpec) -> float:
        return self.original.distortion(round_trip_float(self.signal, spec) + self.channel.adc_zero).prdn


def _paper(result: Swept, name: str, values: Any) -> list[Row]:
    from ecgrtl.scripts.sweep.run import sweep

    return sweep(CompressorSpec(), {name: values}, result.records).points


def _line(axes: Any, rows: list[Row], x: str, y: str, label: str, **style: Any) -> None:
    axes.plot([row[x] for row in rows], [row[y] for row in rows], "o-", label=label, **style)


def _against_width(axes: Any, result: Swept, name: str) -> None:
    """One line for each step, with the other settings as at the point of best quality."""
    held = {other: result.points[result.best][other] for other in result.axes if other not in (name, "step")}
    rows = [row for row in result.points if held.items() <= row.items()]
    steps = result.axes.get("step", [None])
    for step in steps[:: len(steps) // 7 + 1]:
        label = "codec" if step is None else f"codec, step {step:g}"
        _line(axes, [row for row in rows if row.get("step") == step], name, "cr", label)
    if widths := [bits for bits in result.axes[name] if isinstance(bits, int) and bits <= 32]:
        _line(axes, _paper(result, name, widths), name, "cr", PAPER_LABEL, color="black")
    axes.set(xlabel=name, ylabel=CodecMeter.cost.label)
    axes.locator_params("x", integer=True)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


METER = CodecMeter
