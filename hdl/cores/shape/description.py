"""The description of the `shape` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.rhythm.outcomes import LABEL_FORMATS
from ecgrtl.golden.shape import FixedShape, ShapeSpec
from ecgrtl.golden.shape.spec import TEMPLATES
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.core import Core, Exchange, Ranges, SignoffPlan, sample_port
from ecgrtl.hdl.cores.beat_engine.stimuli import DETECTOR_PORT_UNEXERCISED, ENGINE_HARMLESS, varied_beats
from ecgrtl.hdl.cores.qrs.description import QrsCore
from ecgrtl.hdl.cores.shape.top import Shape
from ecgrtl.hdl.ports import Port

_MEANING = (
    "Each beat, and each alarm, with its outcome: "
    "0 learning, 1 normal, 13 premature, 15 ventricular, 12 a spike, 2 asystole, 14 unreadable"
)


class ShapeCore(Core[ShapeSpec]):
    spec_type = ShapeSpec
    summary = "Labels beats as normal, premature or ventricular, by their shape and timing against the usual beat"
    signoff = SignoffPlan(
        bench_samples=8192,
        netlist_samples=2000,
        mutants=60,
        harmless={
            **QrsCore.signoff.harmless,
            **ENGINE_HARMLESS,
            "the reset of label_port": "its one register is written before each use",
        },
    )

    def component(self) -> Shape:
        return Shape(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (sample_port(self.spec.input_format),)

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", LABEL_FORMATS, _MEANING)

    @property
    def corner_length(self) -> int:
        return QrsCore(self.spec.qrs).corner_length

    def register_ranges(self) -> Ranges:
        return QrsCore(self.spec.qrs).register_ranges()

    def unexercised(self, samples: int) -> dict[str, str]:
        return DETECTOR_PORT_UNEXERCISED

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedShape(self.spec)
        for samples in chunks:
            labels = model.process(samples)
            expected = self.output.transfers(*(labels[name] for name in LABEL_FORMATS))
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, expected)

    def busy_exchange(self, rng: np.random.Generator) -> Exchange:
        return self.exchange(varied_beats(rng, self.spec.input_format, self.spec.fs, shapes=2)[:, 0])

    def long_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        beats = varied_beats(rng, self.spec.input_format, self.spec.fs, TEMPLATES + 2)[:, 0]
        pause = rng.integers(-1, 1, 3 * self.spec.asystole // 2, endpoint=True)
        yield "many shapes, and a pause", self.exchange(np.concatenate([beats, pause, beats[::-1]]))
        yield "wide runs, and spikes", self.exchange(self._emergencies())
        yield "off, railed and drowned", self.exchange(QrsCore(self.spec.qrs).troubles(rng))

    def _emergencies(self) -> Ints:
        """Narrow beats, then wide ones that come fast, on time and slowly, then spikes with no beat after them."""
        script = [(20, 700)] * 10 + [(-60, 400)] * 5 + [(-60, 700)] * 5 + [(-60, 1300)] * 2 + [(1, 600)] * 4
        samples, pieces = self.spec.qrs.samples, []
        for stroke_ms, gap_ms in [*script, *script[:3]]:
            time = np.arange(samples(gap_ms)) / samples(abs(stroke_ms))
            pieces.append(np.sign(stroke_ms) * np.maximum(1 - abs(time - 1), 0) * (self.sample_format.high // 2))
        signal = np.concatenate(pieces).astype(np.int64)
        return signal + np.arange(len(signal)) // samples(30) % 2  # With no ripple, the line would be flat.
