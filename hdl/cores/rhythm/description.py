"""The description of the `rhythm` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.fixed.formats import QFormat, Range
from ecgrtl.golden.qrs import EVENT, FixedQrs, QrsSpec
from ecgrtl.golden.qrs.events import EVENT_FORMATS, Events
from ecgrtl.golden.rhythm import FixedRhythm, Outcome, RhythmSpec
from ecgrtl.golden.rhythm.outcomes import LABEL_FORMATS
from ecgrtl.golden.rhythm.spec import MEMORY
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.core import Core, Exchange, Ranges, SignoffPlan
from ecgrtl.hdl.cores.qrs.description import EVENT_MEANING
from ecgrtl.hdl.cores.rhythm.top import Rhythm
from ecgrtl.hdl.ports import Port


class RhythmCore(Core[RhythmSpec]):
    """Its input is beats, so a signal first goes through the model of the detector."""

    spec_type = RhythmSpec
    summary = "Rhythm rules on the map of RR interval against QRS width"
    signoff = SignoffPlan(harmless={"the reset of beat_map": "it learns all its beats anew before any is judged"})

    input_rate = 5  # Its inputs are beats, and come no faster than 300 a minute.

    def component(self) -> Rhythm:
        return Rhythm(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (Port("s_axis", "i", EVENT_FORMATS, EVENT_MEANING),)

    @property
    def output(self) -> Port:
        codes = ", ".join(
            f"{outcome.value} {outcome.name.lower()}" for outcome in Outcome if outcome != Outcome.VENTRICULAR
        )
        return Port(
            "m_axis", "o", LABEL_FORMATS, f"Each beat, asystole and unreadable stretch, with its outcome: {codes}"
        )

    @property
    def sample_format(self) -> QFormat:
        return QrsSpec().input_format

    def register_ranges(self) -> Ranges:
        intervals = Range(0, self.spec.limits.asystole) * MEMORY
        widths = EVENT_FORMATS["width"].range * MEMORY
        return {"recent_sum": intervals, "beat_map.rr_sum": intervals, "beat_map.width_sum": widths}

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        detector, model = FixedQrs(QrsSpec(fs=self.spec.fs)), FixedRhythm(self.spec)
        for samples in chunks:
            yield self.exchange_of(detector.process(samples), model)

    def exchange_of(self, events: Events, model: FixedRhythm | None = None) -> Exchange:
        labels = (model or FixedRhythm(self.spec)).process(events)
        inputs = {"s_axis": self.inputs[0].transfers(*(events[name] for name in EVENT_FORMATS))}
        return Exchange(inputs, self.output.transfers(*(labels[name] for name in LABEL_FORMATS)))

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        for name, rr_ms in {"slow and irregular": 1300, "irregular": 800, "fast and irregular": 480}.items():
            yield name, self.exchange_of(self._wander(rng, rr_ms, 300))

        yield "any bits", self.exchange_of(self._any_bits(rng, 100))

        steady = self._wander(rng, 800, MEMORY)
        run = np.repeat(steady[-1:], self.spec.relearn_beats + MEMORY + 4)
        run["rr"] = run["rr"] * 3 // 2
        yield "a lasting change of rate", self.exchange_of(np.concatenate([steady, run]))

    def long_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield "any bits, at length", self.exchange_of(self._any_bits(rng, 20_000))
        # A steady rhythm is learnt whatever its rate and width, so these fill every bit of the averages.
        events = self._any_bits(rng, 20_000)
        for name, most in {"rr": self.spec.limits.asystole, "width": EVENT_FORMATS["width"].high}.items():
            steady = np.repeat(rng.uniform(0.05, 0.9, len(events) // 100), 100) * most
            events[name] = np.clip(steady * rng.lognormal(0, 0.15, len(events)), 0, most)
        events["beat"] = 1
        yield "every rate and width", self.exchange_of(events)

    def reset_cases(self, rng: np.random.Generator) -> Iterator[Exchange]:
        """A tachycardia, which would go on being reported if a reset left the recent intervals in place."""
        yield self.exchange_of(np.resize(self._wander(rng, 300, MEMORY), 4 * MEMORY))

    def _any_bits(self, rng: np.random.Generator, count: int) -> Events:
        events = np.zeros(count, EVENT)
        for name, word in EVENT_FORMATS.items():
            events[name] = rng.integers(0, word.high, count, endpoint=True) >> rng.integers(0, word.bits, count)
        return events

    def busy_exchange(self, rng: np.random.Generator) -> Exchange:
        return self.exchange_of(self._wander(rng, 800, 48))

    def _wander(self, rng: np.random.Generator, rr_ms: float, count: int) -> Events:
        """A steady rhythm to learn, then events from all over the map, most of them a sample from a border."""
        spec, model, events = self.spec, FixedRhythm(self.spec), np.zeros(count, EVENT)
        *timings, wide = np.divide(spec.border_codes, 2**spec.border_frac)
        events["position"] = rng.integers(0, EVENT_FORMATS["position"].high, count)
        for index, event in enumerate(events):
            rr, width = model.centre if index >= MEMORY else (rr_ms * spec.fs / 1000, 0.1 * spec.fs)
            intervals, widths = [rr * rng.uniform(0.9, 1.1)] * 4, [width * rng.uniform(0.9, 1.1)] * 4
            if index >= MEMORY:
                intervals += [*np.multiply([*timings, *timings, 0.7, 1.5, 1.5], rr), *spec.limits[:2]]
                widths += [*np.multiply([wide, wide, 1.5, 1.5], width), spec.limits.narrowest]
            event["rr"], event["beat"] = rng.choice(intervals) + rng.integers(2), index < MEMORY or rng.random() < 0.95
            event["width"] = min(rng.choice(widths) + rng.integers(2), EVENT_FORMATS["width"].high)
            if index >= MEMORY and rng.random() < 0.02:
                event["rr"], event["beat"] = 0, False
            model.process(events[index : index + 1])
        return events
