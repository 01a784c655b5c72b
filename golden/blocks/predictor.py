"""The LPC FIR filter in integers."""

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.blocks.fir import DelayLine
from ecgrtl.golden.blocks.schedule import PredictorSchedule


class Predictor:
    """Predicts each sample from the ones before it, exactly, with one coefficient set per block."""

    def __init__(self, initial: Ints, block_length: int) -> None:
        self.schedule = PredictorSchedule(initial, block_length)
        self._order = len(initial)
        self._delay = DelayLine(self._order)

    def __call__(self, samples: Ints) -> Ints:
        line = self._delay(samples)
        prediction = np.zeros(len(samples), np.int64)
        for start, stop, sets in self.schedule.advance(len(samples)):
            blocks = prediction[start:stop].reshape(len(sets), -1)
            for age in range(self._order):
                first = self._order - 1 - age
                blocks += sets[:, age, np.newaxis] * line[start + first : stop + first].reshape(blocks.shape)
        return prediction
