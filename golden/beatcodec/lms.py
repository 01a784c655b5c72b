"""The normalised LMS predictors. They see only decoded values, so no weight is ever sent."""

from typing import Any

import numba
from numba.extending import intrinsic

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.beatcodec.constants import GAIN_SHIFT, LEAST_POWER, ORDER, UPDATE_SHIFT, WEIGHT_BITS, WEIGHT_FRAC
from ecgrtl.golden.codec.modelling import limit
from ecgrtl.golden.compiled import inlined


@intrinsic
def _leading_zeros(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.int64), generate


@inlined
def bit_length(magnitude: int) -> int:
    return 64 - _leading_zeros(magnitude)


@inlined
def rounded(value: int, bits: int) -> int:
    """`value` / 2^`bits`, with a half rounded up."""
    return (value + ((1 << bits) >> 1)) >> bits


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
