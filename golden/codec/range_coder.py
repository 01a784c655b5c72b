"""An adaptive binary arithmetic coder that never carries, so each byte is final as soon as it is known.

One function serves both directions: given a bit it encodes it, and given the bytes it returns the bit.
"""

from ecgrtl.golden.codec.contexts import CODER_PRECISION, PROBABILITY_BITS, Bytes
from ecgrtl.golden.support.compiled import inlined

#: The interval's two ends, the decoder's next four bytes, and the place in the buffer.
State = tuple[int, int, int, int]

EVEN = 1 << (PROBABILITY_BITS - 1)
_CERTAIN = (1 << PROBABILITY_BITS) - 1

_WORD_BYTES = 4
_WORD_MASK = (1 << (8 * _WORD_BYTES)) - 1
_TOP_BYTE_SHIFT = 8 * (_WORD_BYTES - 1)


@inlined
def _shift_in(word: int, byte: int) -> int:
    return ((word << 8) & _WORD_MASK) | byte


@inlined
def start(buffer: Bytes, decoding: bool) -> State:
    window = 0
    if decoding:
        for position in range(_WORD_BYTES):
            window = _shift_in(window, buffer[position] if position < len(buffer) else 0)
    return 0, _WORD_MASK, window, _WORD_BYTES if decoding else 0


@inlined
def decide(state: State, buffer: Bytes, decoding: bool, probability: int, bit: int) -> tuple[State, int]:
    """Code one bit that is 1 with `probability`. Bytes past the end of the buffer read as zero."""
    low, high, window, position = state
    share = probability >> (PROBABILITY_BITS - CODER_PRECISION)
    middle = low + ((high - low) >> CODER_PRECISION) * share
    if decoding:
        bit = 1 if window <= middle else 0
    low, high = (low if bit else middle + 1), (middle if bit else high)
    while (low >> _TOP_BYTE_SHIFT) == (high >> _TOP_BYTE_SHIFT):
        if decoding:
            window = _shift_in(window, buffer[position] if position < len(buffer) else 0)
        else:
            buffer[position] = low >> _TOP_BYTE_SHIFT
        low, high, position = _shift_in(low, 0x00), _shift_in(high, 0xFF), position + 1
    return (low, high, window, position), bit


@inlined
def adapt(probability: int, bit: int, shift: int) -> int:
    """Move `probability` by 2^−`shift` of the way to `bit`."""
    return probability + ((_CERTAIN - probability) >> shift if bit else -(probability >> shift))


@inlined
def bytes_used(state: State) -> int:
    """How many bytes the encoder gave for all that has been decoded, with the one that ends them."""
    return state[3] - _WORD_BYTES + 1


@inlined
def finish(state: State, buffer: Bytes) -> int:
    """Write the one byte that, with zeros after it, lies within the interval. Returns the length."""
    low, _, _, position = state
    buffer[position] = (low >> _TOP_BYTE_SHIFT) + 1
    return position + 1
