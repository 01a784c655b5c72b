"""The inverse LPC filter in integers."""

import numba
import numpy as np

from ecgrtl.golden.blocks.schedule import PredictorSchedule
from ecgrtl.golden.fixed.formats import QuantisationPoint
from ecgrtl.golden.fixed.quantiser import rounding_terms
from ecgrtl.golden.support.arrays import Ints


@numba.njit(cache=True, nogil=True)
def recurse(
    line: Ints, sets: Ints, ages: tuple[int, ...], shift: int, bias: int, to_even: int, low: int, high: int
) -> None:
    """Turn the residuals in `line` into samples, in place. `line` starts with one set's worth of history.

    The length of `ages` is the order, in the one form that lets Numba unroll the loop over it.
    """
    order, shift = len(ages), shift & 63  # The mask tells the compiler that the shift is in range.
    length = (len(line) - order) // len(sets)
    previous = line[order - 1]
    for block in range(len(sets)):
        predictor, window = sets[block], line[block * length :]
        for n in range(length):
            total = (window[n + order] << shift) + bias
            for age in range(1, order):
                total += predictor[age] * window[n + (order - 1 - age)]
            # The newest sample stays in a register, and comes last: it is the loop's critical path.
            total += predictor[0] * previous
            if to_even:
                total += ((total - bias) >> shift) & 1
            window[n + order] = previous = min(max(total >> shift, low), high)


class AllPoleFilter:
    """Adds each residual to the prediction from earlier outputs. It saturates, whatever `point` says."""

    def __init__(self, initial: Ints, block_length: int, point: QuantisationPoint) -> None:
        self.schedule = PredictorSchedule(initial, block_length)
        self.history: Ints = np.zeros(len(initial), np.int64)  #: The latest outputs, oldest first.
        shift = point.dropped_bits
        self._arithmetic = (
            tuple(range(len(initial))),
            shift,
            *rounding_terms(shift, point.rounding),
            point.target.low,
            point.target.high,
        )

    def __call__(self, residual: Ints) -> Ints:
        order = len(self.history)
        line = np.concatenate([self.history, residual])
        for start, stop, sets in self.schedule.advance(len(residual)):
            recurse(line[start : stop + order], np.ascontiguousarray(sets), *self._arithmetic)
        self.history = line[-order:].copy()
        return line[order:]
