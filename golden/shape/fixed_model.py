"""The labels in integers. The RTL gives these very bits."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ecgrtl.golden.fixed.fxp import Samples, as_codes
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.qrs.events import EVENT_FORMATS, Events
from ecgrtl.golden.rhythm.outcomes import LABEL, Labels, Outcome
from ecgrtl.golden.shape.features import Features
from ecgrtl.golden.shape.network import Classifier
from ecgrtl.golden.shape.spec import LEARNING_BEATS, TICK, Feature, ShapeSpec
from ecgrtl.golden.support.arrays import Ints

#: A position, an RR interval and a width. Then a beat's features, or an outcome that does not depend on them.
Measured = tuple[int, int, int, Ints | Outcome]


class Measurer:
    """Takes the samples with their detector's events, and measures each beat. A beat waits for the next event."""

    def __init__(self, spec: ShapeSpec) -> None:
        self._spec, self._features = spec, Features(spec.lengths)
        self._ring: Ints | None = None
        self._count = 0
        self._events: deque[tuple[int, tuple[int, int, int, bool]]] = deque()  # Each with the count that takes it up.
        self._waiting: tuple[int, int, int, Ints] | None = None
        self._alarmed = self._unreadable = False
        self._to_learn = LEARNING_BEATS
        self._narrowest, self._asystole = spec.narrowest, spec.asystole
        self._rejected_time = 0  # From the last beat to the last spike since.

    def process(self, samples: Ints, events: Events, known: Ints) -> list[Measured]:
        """Return the beats and alarms that are now complete. `known` is the sample that completed each event."""
        if not len(samples):
            return []
        ring = self._spec.lengths.ring
        signal = np.concatenate([np.full(ring, samples[0]) if self._ring is None else self._ring, samples])
        origin, self._count, self._ring = self._count - ring, self._count + len(samples), signal[-ring:].copy()
        self._events += zip(((known // TICK + 1) * TICK).tolist(), events.tolist(), strict=True)
        measured: list[Measured] = []
        while self._events and self._events[0][0] <= self._count:
            count, event = self._events.popleft()
            measured += self._step(signal[count - origin - ring : count - origin], count, *event)
        return measured

    def finish(self) -> list[Measured]:
        """End the recording, and return the beat that is still waiting, as if the next had come on time."""
        waiting, self._waiting = self._waiting, None
        if waiting and self._to_learn:
            self._to_learn -= 1
            return [(*waiting[:3], Outcome.LEARNING)]
        return [waiting] if waiting else []

    def _step(self, ring: Ints, count: int, position: int, rr: int, width: int, is_beat: bool) -> Iterator[Measured]:
        rr = rr and min(rr + self._rejected_time, EVENT_FORMATS["rr"].high)
        if is_beat or not rr:
            self._rejected_time = 0
        if self._waiting and rr:
            self._waiting[3][Feature.AFTER] = self._features.interval_after(rr)
        yield from self.finish()
        if rr > self._asystole and not self._alarmed:
            self._alarmed, self._unreadable = True, False
            yield position, rr, 0, Outcome.ASYSTOLE
        if not (is_beat or rr or self._unreadable):
            self._alarmed, self._unreadable = False, True
            yield position, 0, 0, Outcome.UNREADABLE
        if is_beat and width <= self._narrowest:
            self._rejected_time = rr
            yield position, rr, width, Outcome.REJECTED
        elif is_beat:
            matching = self._spec.lengths.matching
            age = min(max(count - position, matching.half + matching.shift), len(ring) - matching.before)
            self._waiting = position, rr, width, self._features.measure(ring, len(ring) - age, rr, width)
            self._alarmed = self._unreadable = False


def labelled(measured: list[Measured], classifier: Classifier) -> Labels:
    rows = [what for *_, what in measured if not isinstance(what, Outcome)]
    outcomes = iter(classifier.outcomes(np.array(rows)).tolist() if rows else ())
    return np.array([(*beat, what if isinstance(what, Outcome) else next(outcomes)) for *beat, what in measured], LABEL)


class FixedShape:
    """The streaming labeller. It takes integer codes or an `Fxp`, and returns the `LABEL`s that they complete."""

    def __init__(self, spec: ShapeSpec | None = None) -> None:
        self.spec = spec = spec or ShapeSpec()
        self._detector, self._measurer, self._classifier = FixedQrs(spec.qrs), Measurer(spec), Classifier()

    def process(self, samples: Samples) -> Labels:
        codes = as_codes(samples, self.spec.input_format)
        return labelled(self._measurer.process(codes, *self._detector.process_timed(codes)), self._classifier)

    def finish(self) -> Labels:
        """End the recording, and return the beat that is still waiting, if there is one."""
        return labelled(self._measurer.finish(), self._classifier)
