"""The normalised LMS predictors. They see only decoded values, so no weight is ever sent."""

from ecgrtl.golden.beatcodec.constants import GAIN_SHIFT, LEAST_POWER, ORDER, UPDATE_SHIFT, WEIGHT_BITS, WEIGHT_FRAC
from ecgrtl.golden.blocks.scalars import bit_length, limit, rounded
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inlined


@inlined
def predict(weights: Ints, inputs: Ints, count: int, bits: int) -> int:
    total = 0
    for n in range(count):
        total += weights[n] * inputs[n]
    return limit(rounded(total, WEIGHT_FRAC), bits)


@inlined
def adapt(weights: Ints, inputs: Ints, count: int, error: int, step: int, rate_shift: int, factor_bits: int) -> None:
    """Move the weights against `error`. The inputs' power is taken as a power of two, so nothing divides.

    The quantiser's `step` counts as one more input, since changes much smaller than it are mostly noise.
    """
    if error == 0:
        return
    power = LEAST_POWER + limit(step, factor_bits) ** 2
    for n in range(count):
        power += inputs[n] * inputs[n]
    gain = limit(error, factor_bits) << GAIN_SHIFT
    shift = bit_length(power) + rate_shift - UPDATE_SHIFT
    shift &= 63  # The mask tells the compiler that the shift is in range.
    for n in range(count):
        weights[n] = limit(weights[n] + rounded(gain * inputs[n], shift), WEIGHT_BITS)


@inlined
def shift_in(inputs: Ints, newest: int) -> None:
    for age in range(ORDER, 1, -1):
        inputs[age] = inputs[age - 1]
    inputs[1] = newest
