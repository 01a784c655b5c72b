"""The description of the `prefilter` core."""

from collections.abc import Iterable, Iterator
from contextvars import Context

import numpy as np

from ecgrtl.golden.fixed.stages import Stages, record_stages, tap
from ecgrtl.golden.prefilter import FixedPrefilter, FloatPrefilter, PrefilterSpec
from ecgrtl.golden.prefilter.spec import FAR_SHIFT
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.hdl.core import Core, Exchange, Ranges, SignoffPlan, Steering
from ecgrtl.hdl.cores.prefilter.top import Prefilter
from ecgrtl.hdl.ports import Port

_STEERED_SAMPLES = 32


class PrefilterCore(Core[PrefilterSpec]):
    spec_type = PrefilterSpec
    summary = "High-pass and mains notch: removes the offset, baseline wander and hum"
    signoff = SignoffPlan(bench_samples=8192, netlist_samples=500)

    def component(self) -> Prefilter:
        return Prefilter(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (Port("s_axis", "i", {"data": self.spec.input_format}, "Signed samples, with any offset"),)

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": self.spec.output_format}, "One filtered sample for each")

    def float_outputs(self, chunks: Iterable[Ints]) -> Iterator[Floats]:
        return map(FloatPrefilter(self.spec).process, chunks)

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedPrefilter(self.spec)
        for samples in chunks:
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, self.output.transfers(model.process(samples)))

    def point_ranges(self) -> Ranges:
        return {"hum": self.spec.signal_format.range.filtered(map(int, self.spec.tap_codes))}

    def steerings(self) -> Iterator[Steering]:
        lead_in = 2 * self.spec.recovery

        def cleared(samples: Ints) -> Ints:
            """Start each segment with a flat line. That clears the filters, whose memory is otherwise endless."""
            return np.pad(np.reshape(samples, (-1, _STEERED_SAMPLES)), ((0, 0), (lead_in, 0)), "edge").ravel()

        def stages_of(samples: Ints) -> Stages:
            with record_stages() as stages:
                FixedPrefilter(self.spec).process(cleared(samples))
            return stages

        def model(samples: Ints) -> None:
            """Run the model and hide the flat lines, because the search expects one value for each sample."""
            for stage in Context().run(stages_of, samples).values():
                codes, exact = (
                    row.reshape(-1, lead_in + _STEERED_SAMPLES)[:, lead_in:] for row in (stage.codes, stage.exact)
                )
                tap(stage.name, codes, stage.format, rounded_from=(stage.point, exact) if stage.point else None)

        yield Steering(
            _STEERED_SAMPLES, lambda samples: self.exchange(cleared(samples)), model=model, whole_segments=True
        )

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield from super().corner_cases(rng)
        spec, word, recovery = self.spec, self.sample_format, self.spec.recovery
        lengths = [recovery - 1, recovery, recovery + 1, recovery + 2, 3]
        flat = np.repeat(rng.integers(word.low, word.high, len(lengths)), lengths)
        yield "flat for just too short, and long enough", self.exchange(flat)

        zone = 1 << spec.rail_bits
        depths = [rng.integers(0, zone + beyond, recovery + 8) for beyond in (0, 1)]
        yield "at and near each rail", self.exchange(np.r_[word.high - np.r_[*depths], word.low + np.r_[*depths]])

        far = 1 << (spec.input_bits - FAR_SHIFT)
        offsets = np.repeat([-3 * far, 3 * far, 2 * far, -3 * far], 2 * recovery + 8)
        yield "jumps of the offset", self.exchange(offsets + rng.integers(0, 2, len(offsets)))

        hum = np.cos(2 * np.pi * spec.mains_hz / spec.fs * np.arange(3 * recovery))
        yield "full-scale hum", self.exchange(np.where(hum > 0, word.high, word.low))
