"""One residual as binary decisions: its bit length in unary, the bits below its leading one, and its sign."""

from ecgrtl.golden.codec.contexts import LONG_UNARY_START, PAGE, SLOTS, UNARY_SLOTS, Bytes
from ecgrtl.golden.codec.range_coder import EVEN, State, adapt, decide
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inlined

#: No spec gives a longer value. The limit keeps a decoder finite on any bytes.
MAX_VALUE_BITS = 40

#: A value takes at most two decisions a bit, and a decision at most four bytes.
MAX_VALUE_BYTES = 2 * 4 * (MAX_VALUE_BITS + 1)

#: What all of a frame's decisions share: its bytes, whether they are being decoded, the probabilities, their
#: adaptation shift, and a tally of the zeros and ones in each slot. The tally is empty except in training.
Channel = tuple[Bytes, bool, Ints, int, Ints]


@inlined
def code_bit(state: State, channel: Channel, slot: int, bit: int) -> tuple[State, int]:
    """Code a bit with the probability in `slot`, and adapt that."""
    buffer, decoding, probabilities, shift, counts = channel
    state, bit = decide(state, buffer, decoding, probabilities[slot], bit)
    probabilities[slot] = adapt(probabilities[slot], bit, shift)
    if len(counts):
        counts[slot, bit] += 1
    return state, bit


@inlined
def code_residual(
    state: State, channel: Channel, page: int, chosen: int, sign_slot: int, residual: int
) -> tuple[State, int]:
    """Encode `residual`, or decode one, with set number `chosen` and `sign_slot` of a page of probabilities."""
    page_start, given = page * PAGE, abs(residual)
    set_start = page_start + chosen * SLOTS

    length = 0
    while length < MAX_VALUE_BITS:
        long_slot = page_start + min(LONG_UNARY_START + (length - UNARY_SLOTS), PAGE - 1)
        slot = set_start + length if length < UNARY_SLOTS else long_slot
        state, longer = code_bit(state, channel, slot, 1 if given >> length else 0)
        if not longer:
            break
        length += 1

    magnitude = min(length, 1)
    if length >= 2:
        slot = set_start + min(UNARY_SLOTS + (length - 2), SLOTS - 1)
        state, bit = code_bit(state, channel, slot, (given >> (length - 2)) & 1)
        magnitude = 2 + bit
        for place in range(length - 3, -1, -1):  # These bits are as good as random.
            state, bit = decide(state, channel[0], channel[1], EVEN, (given >> place) & 1)
            magnitude = 2 * magnitude + bit

    negative = 0
    if length:
        state, negative = code_bit(state, channel, page_start + sign_slot, 1 if residual < 0 else 0)
    return state, -magnitude if negative else magnitude
