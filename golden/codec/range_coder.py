"""An adaptive binary arithmetic coder that never carries, so each byte is final as soon as it is known.

One function serves both directions: given a bit it encodes it, and given the bytes it returns the bit.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.codec.contexts import ADAPTATION_SHIFT, CODER_PRECISION, PROBABILITY_BITS

Bytes = NDArray[np.uint8]

#: The interval's two ends, the decoder's next four bytes, and the place in the buffer.
State = tuple[int, int, int, int]

EVEN = 1 << PROBABILITY_BITS - 1
_WORD = 0xFFFF_FFFF


@numba.njit(inline="always")
def start(buffer: Bytes, decoding: bool) -> State:
    window = 0
    if decoding:
        for position in range(4):
            window = window << 8 | (buffer[position] if position < len(buffer) else 0)
    return 0, _WORD, window, 4 if decoding else 0


@numba.njit(inline="always")
def decide(state: State, buffer: Bytes, decoding: bool, probability: int, bit: int) -> tuple[State, int]:
    """Code one bit that is 1 with `probability`. Bytes past the end of the buffer read as zero."""
    low, high, window, position = state
    middle = low + (high - low >> CODER_PRECISION) * (probability >> PROBABILITY_BITS - CODER_PRECISION)
    if decoding:
        bit = 1 if window <= middle else 0
    low, high = (low if bit else middle + 1), (middle if bit else high)
    while (low ^ high) >> 24 == 0:
        if decoding:
            window = window << 8 & _WORD | (buffer[position] if position < len(buffer) else 0)
        else:
            buffer[position] = low >> 24
        low, high, position = low << 8 & _WORD, high << 8 & _WORD | 0xFF, position + 1
    return (low, high, window, position), bit


@numba.njit(inline="always")
def adapt(probability: int, bit: int) -> int:
    towards_one = (1 << PROBABILITY_BITS) - 1 - probability >> ADAPTATION_SHIFT
    return probability + (towards_one if bit else -(probability >> ADAPTATION_SHIFT))


@numba.njit(inline="always")
def finish(state: State, buffer: Bytes) -> int:
    """Write the one byte that, with zeros after it, lies within the interval. Returns the length."""
    low, _, _, position = state
    buffer[position] = (low >> 24) + 1
    return position + 1
