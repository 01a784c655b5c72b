"""Input for the cores that keep templates."""

import numpy as np

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.support.arrays import Ints

_BUMPS, _BUMP_SECONDS = 5, 0.018

#: For `Core.unexercised` of the cores that feed a detector from the engine.
DETECTOR_PORT_UNEXERCISED = {
    "the reset of detector_port": "it holds a sample for only a few cycles in a thousand, which a reset seldom meets"
}

#: For their `SignoffPlan.harmless`.
ENGINE_HARMLESS = {
    "the reset of alu": "its pipeline drains during the program's first jump, and the accumulator is then loaded"
}


def varied_beats(rng: np.random.Generator, word: QFormat, fs: float, shapes: int, leads: int = 1) -> Ints:
    """Samples × leads of random complexes near full scale. Each shape comes twice in a row, and does so twice."""
    heights = rng.uniform(-1, 1, (shapes, _BUMPS, leads))
    beats = []
    for number in np.repeat(rng.permutation(2 * shapes) % shapes, 2):
        time = np.arange(round(fs * rng.uniform(0.33, 0.48))) / (fs * _BUMP_SECONDS) - rng.random()
        bumps = np.maximum(1 - np.abs(time[:, np.newaxis] - np.arange(1, _BUMPS + 1)), 0)
        beats.append(bumps @ heights[number] * rng.uniform(0.8, 1.05))
    return np.rint(np.concatenate(beats).clip(-1, 1) * word.high).astype(np.int64)
