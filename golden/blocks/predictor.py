"""The LPC FIR filter in integers."""

import numba
import numpy as np

from ecgrtl.golden.blocks.fir import DelayLine
from ecgrtl.golden.blocks.schedule import PredictorSchedule
from ecgrtl.golden.support.arrays import Ints


@numba.njit(cache=True, nogil=True)
def _predict(line: Ints, sets: Ints, prediction: Ints) -> None:
    blocks, order = sets.shape
    length = len(prediction) // blocks
    for block in range(blocks):
        sums = prediction[block * length : (block + 1) * length]
        for age in range(order):
            weight, delayed = sets[block, age], line[block * length + order - 1 - age :]
            for n in range(length):
                sums[n] += weight * delayed[n]


class Predictor:
    """Predicts each sample from the ones before it, exactly, with one coefficient set per block."""

    def __init__(self, initial: Ints, block_length: int) -> None:
        self.schedule = PredictorSchedule(initial, block_length)
        self._delay = DelayLine(len(initial))

    def __call__(self, samples: Ints) -> Ints:
        line = self._delay(samples)
        prediction = np.zeros(len(samples), np.int64)
        for start, stop, sets in self.schedule.advance(len(samples)):
            _predict(line[start:], np.ascontiguousarray(sets), prediction[start:stop])
        return prediction
