"""Seeking segments of input that put a given exact value on a quantisation point. The model is a black box."""

from collections.abc import Sequence

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.fixed.stages import Stages, record_stages
from ecgrtl.hdl.core import Steering
from ecgrtl.sim.directed.targets import Target

#: Samples of noise in each scan. A later one runs only while a tie is still to be found.
_SCANS = (1 << 13, 1 << 16, *[1 << 19] * 6)
_POPULATION_SAMPLES = 1 << 13  #: The segments that close in on a limit together hold about this many samples.
_MOST_SEGMENTS = 512
_MOST_ROUNDS = 300
_IDLE_ROUNDS = 25  #: Closing in ends after this many rounds that came no nearer.


class Search:
    """Segments are arrays of lanes by samples. Each counts for the last value that it gives at a stage."""

    def __init__(self, steering: Steering, sample: QFormat) -> None:
        self._steering, self._sample = steering, sample
        self._rng = np.random.default_rng(0)
        self._size = min(max(_POPULATION_SAMPLES // steering.length, 2), _MOST_SEGMENTS)
        # Two lengths of silence show how many values a segment gives at each stage, and how many a start withholds.
        two, three = (self._run(np.zeros((count, steering.lanes, steering.length), np.int64)) for count in (2, 3))
        self._rates = {name: len(three[name].codes) - len(two[name].codes) for name in two}
        self._withheld = {name: max(2 * rate - len(two[name].codes), 0) for name, rate in self._rates.items()}
        self._points = {name: stage.point for name, stage in two.items() if self._rates[name]}

    def signal(self, segments: Ints) -> Ints:
        """Lanes by samples: the segments end to end, after a silent one in which the delay lines fill."""
        return np.concatenate([np.zeros_like(segments[:1]), segments]).swapaxes(0, 1).reshape(segments.shape[1], -1)

    def find(self, targets: Sequence[Target]) -> dict[Target, Ints]:
        """Some segments for each target that could be reached."""
        found: dict[Target, Ints] = {}
        for number, samples in enumerate(_SCANS):
            if not (sought := [each for each in targets if each not in found and (each.mask or not number)]):
                break
            signal = self.signal(self._noise(max(samples // self._steering.length, 2)))
            stages = self._run_signal(signal)
            for target in sought:
                if len(segments := self._scan(target, signal, stages)):
                    found[target] = segments
        return found

    def _scan(self, target: Target, signal: Ints, stages: Stages) -> Ints:
        """Cut out the noise that hit `target`, or else close in on it from the noise that came nearest."""
        length, starts = self._steering.length, []
        for name in (name for name, point in self._points.items() if point == target.point):
            exact = stages[name].exact
            ends = (np.arange(len(exact)) + 1 + self._withheld[name]) * (length // self._rates[name])
            if self._steering.whole_segments:
                ends = -(-ends // length) * length
            whole = (ends >= length) & (ends <= signal.shape[1])
            exact, ends = exact[whole], ends[whole]
            if (hits := target.hits(exact)).any():
                return self._cut(signal, np.unique(ends[hits])[: self._size])
            if not target.mask and len(exact):
                distances = np.abs(exact - float(target.span.low))
                nearest = np.resize(np.argsort(distances, kind="stable"), self._size)
                starts.append((distances.min(), name, ends[nearest]))
        if not starts:
            return np.empty(0, np.int64)
        _, name, ends = min(starts, key=lambda start: start[0])
        return self._close_in(target, name, self._cut(signal, ends))

    def _close_in(self, target: Target, stage: str, segments: Ints) -> Ints:
        """Each round nudges one sample of each segment at random, and corrects another by the secant method."""
        rng, word, shape = self._rng, self._sample, segments.shape
        flat, rows = segments.reshape(len(segments), -1), np.arange(len(segments))
        goal = (target.span.low + target.span.high) / 2
        best, idle = np.inf, 0
        for _ in range(_MOST_ROUNDS):
            nudged, corrected = rng.integers(flat.shape[1], size=(2, len(flat)))
            flat[rows, nudged] = np.clip(flat[rows, nudged] + rng.integers(-2, 3, len(flat)), word.low, word.high)
            here = self._last_values(stage, flat.reshape(shape))
            if (hits := target.hits(here)).any():
                return flat.reshape(shape)[hits]

            before = flat[rows, corrected]
            probe = np.where(before > 0, -1, 1) * max(word.high >> 7, 1)
            flat[rows, corrected] = before + probe
            slope = (self._last_values(stage, flat.reshape(shape)) - here) / probe
            move = np.divide(goal - here, slope, out=np.zeros(len(flat)), where=slope != 0)
            flat[rows, corrected] = np.clip(np.rint(before + move), word.low, word.high)
            there = self._last_values(stage, flat.reshape(shape))
            if (hits := target.hits(there)).any():
                return flat.reshape(shape)[hits]
            worse = np.abs(there - goal) > np.abs(here - goal)
            flat[rows[worse], corrected[worse]] = before[worse]

            nearest = np.abs(there - goal).min()
            best, idle = (nearest, 0) if nearest < 0.99 * best else (best, idle + 1)
            if idle == _IDLE_ROUNDS:
                break
        return np.empty(0, np.int64)

    def _noise(self, count: int) -> Ints:
        """Half of the segments are loud, some of them clipped, and the others have any smaller size."""
        word, steering = self._sample, self._steering
        noise = self._rng.integers(2 * word.low, 2 * word.high, (count, steering.lanes, steering.length), endpoint=True)
        quieter = self._rng.integers(-word.bits, word.bits, (count, 1, 1)).clip(0)
        return (noise >> quieter).clip(word.low, word.high)

    def _cut(self, signal: Ints, ends: Ints) -> Ints:
        return np.stack([signal[:, end - self._steering.length : end] for end in ends])

    def _last_values(self, stage: str, segments: Ints) -> Ints:
        last = np.arange(2, len(segments) + 2) * self._rates[stage] - 1 - self._withheld[stage]
        return self._run_signal(self.signal(segments))[stage].exact[last]

    def _run(self, segments: Ints) -> Stages:
        return self._run_signal(self.signal(segments[1:]))

    def _run_signal(self, signal: Ints) -> Stages:
        with record_stages() as stages:
            (self._steering.model or self._steering.exchange)(*signal)
        return stages
