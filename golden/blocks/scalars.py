"""Arithmetic on single integers, for compiled loops."""

from typing import Any

import numba
from numba.extending import intrinsic

from ecgrtl.golden.support.compiled import inlined

LOG_FRAC = 4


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
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@inlined
def limit(value: int, bits: int) -> int:
    """Saturate `value` to a signed word of `bits` bits."""
    half_range = 1 << (bits - 1)
    return min(max(value, -half_range), half_range - 1)


@inlined
def sign(value: int) -> int:
    return (value > 0) - (value < 0)


@inlined
def log2(value: int) -> int:
    """Mitchell's logarithm of `value` + 1, plus two: the bit length, and the bits from the leading one down."""
    length = bit_length(value + 1)
    dropped = max(length - (LOG_FRAC + 1), 0)
    return (length << LOG_FRAC) + ((((value + 1) >> dropped) << (LOG_FRAC + 1)) >> (length - dropped))
