"""From a frame's integers to its bytes and back: prediction, contexts and binary decisions.

Encoder and decoder must stay in step, so they are one walk over the values.
"""

from functools import lru_cache

import numba
import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.codec import contexts as c
from ecgrtl.golden.codec.range_coder import EVEN, Bytes, adapt, decide, finish, start

#: No spec gives a longer value. The limit keeps a decoder finite on any bytes.
MAX_VALUE_BITS = 40

#: A value takes at most two decisions a bit, and a decision at most four bytes.
_MAX_VALUE_BYTES = 8 * (MAX_VALUE_BITS + 1)
_NO_COUNTS = np.zeros((0, 2), np.int64)

#: Probabilities, the latest residuals of each band, and the predictor's weights and differences.
_Memory = tuple[Ints, Ints, Ints, Ints]


@numba.njit(inline="always")
def _rank(value: int, steps: tuple[int, ...]) -> int:
    rank = 0
    for step in steps:
        rank += value >= step
    return rank


@numba.njit(inline="always")
def _limit(value: int, bits: int) -> int:
    return min(max(value, -(1 << bits - 1)), (1 << bits - 1) - 1)


@numba.njit(inline="always")
def _sign(value: int) -> int:
    return (value > 0) - (value < 0)


@numba.njit(inline="always")
def _lossy_contexts(history: Ints, band: int, levels: int) -> tuple[int, int]:
    """Row `band` + 1 of `history` is the band's own, and row `band` the finer one's; row 0 stays zero."""
    own = _rank(2 * abs(history[band + 1, 0]) + abs(history[band + 1, 1]), c.OWN_STEPS)
    # A finer band's coefficients for the same instant came out earlier, by the delay of one more filter.
    age = 0 if band == levels else c.HISTORY - 2
    finer = abs(history[band, age]) + abs(history[band, age + 1])
    if band != levels:
        finer += abs(history[band, age - 2]) + abs(history[band, age - 1])
    signs = 0
    for value in (history[band + 1, 0], history[band + 1, 1], history[band, age], history[band, age + 1]):
        signs = 3 * signs + _sign(value) + 1
    return 4 * own + _rank(finer, c.FINER_STEPS), c.LOSSY_SIGN_START + signs


@numba.njit(inline="always")
def _lossless_contexts(mean: int, total: int, error: int) -> tuple[int, int]:
    prediction, half = total >> c.WEIGHT_FRAC, total >> c.WEIGHT_FRAC - 1 & 1
    motion = _rank(abs(prediction) + abs(error), c.MOTION_STEPS)
    heading = 0 if motion < 2 else 1 + (prediction < 0)
    signs = 2 * (3 * heading + _sign(error) + 1) + half
    return 4 * _rank(mean, c.MEAN_STEPS) + motion, c.LOSSLESS_SIGN_START + signs


@numba.njit(cache=True, nogil=True)
def _walk(values: Ints, bands: Bytes, memory: _Memory, buffer: Bytes, decoding: bool, counts: Ints) -> int:
    """Code `values`, or fill them in. `counts`, unless empty, tallies the bits of each context."""
    chances, history, weights, differences = memory
    state, levels = start(buffer, decoding), len(history) - 2
    previous = error = total = 0
    mean = c.MEAN_START

    for n in range(len(values)):
        band, expected = np.int64(bands[n]), 0
        if band == levels:
            total = 1 << c.WEIGHT_FRAC - 1
            for age in range(c.ORDER):
                total += weights[age] * differences[age]
            expected = previous + (total >> c.WEIGHT_FRAC)
        chosen, sign_slot = _lossy_contexts(history, band, levels) if levels else _lossless_contexts(mean, total, error)
        page, residual = band * c.PAGE, values[n] - expected
        slots, given = page + chosen * c.SLOTS, abs(residual)

        # The bit length in unary, then the bits below the leading one, then the sign.
        length = 0
        while length < MAX_VALUE_BITS:
            long_slot = page + min(c.LONG_UNARY_START - c.UNARY_SLOTS + length, c.PAGE - 1)
            slot = slots + length if length < c.UNARY_SLOTS else long_slot
            state, bit = decide(state, buffer, decoding, chances[slot], 1 if given >> length else 0)
            chances[slot] = adapt(chances[slot], bit)
            if len(counts):
                counts[slot, bit] += 1
            if not bit:
                break
            length += 1
        coded = 1 if length else 0
        for place in range(length - 2, -2, -1):
            slot = page + sign_slot if place < 0 else slots + min(c.UNARY_SLOTS + length - 2, c.SLOTS - 1)
            modelled = place < 0 or place == length - 2
            bit = (1 if residual < 0 else 0) if place < 0 else given >> place & 1
            state, bit = decide(state, buffer, decoding, chances[slot] if modelled else EVEN, bit)
            if modelled:
                chances[slot] = adapt(chances[slot], bit)
                if len(counts):
                    counts[slot, bit] += 1
            coded = (1 - 2 * bit) * coded if place < 0 else 2 * coded + bit
        residual = coded
        values[n] = expected + residual

        if levels:
            for age in range(c.HISTORY - 1, 0, -1):
                history[band + 1, age] = history[band + 1, age - 1]
            history[band + 1, 0] = min(max(residual, -c.MAGNITUDE_CAP), c.MAGNITUDE_CAP)
        if band == levels:
            for age in range(c.ORDER):
                weights[age] = _limit(weights[age] + _sign(residual) * _sign(differences[age]), c.WEIGHT_BITS)
            for age in range(c.ORDER - 1, 0, -1):
                differences[age] = differences[age - 1]
            differences[0] = _limit(values[n] - previous, c.DIFFERENCE_BITS)
            mean += (min(abs(residual), c.MEAN_CAP) << c.MEAN_SHIFT) - (mean >> c.MEAN_SHIFT)
            previous, error = values[n], residual
    return 0 if decoding else finish(state, buffer)


@lru_cache(8)
def _coding_order(length: int, levels: int) -> tuple[Bytes, list[Ints]]:
    """The band of each value as `length` samples produce them, and the places of each band's values."""
    periods = [2 << level for level in range(levels)] + [1 << levels]
    due = np.arange(1, length + 1)[:, np.newaxis] % periods == 0
    bands = np.nonzero(due)[1].astype(np.uint8)
    return bands, [np.flatnonzero(bands == band) for band in range(levels + 1)]


def _fresh_memory(levels: int) -> _Memory:
    chances = c.PRIORS[c.prior_pages(levels)].astype(np.int64).ravel() << 8 | 0x80
    return (
        chances,
        np.zeros((levels + 2, c.HISTORY), np.int64),
        np.zeros(c.ORDER, np.int64),
        np.zeros(c.ORDER, np.int64),
    )


def encode_bands(bands: list[Ints], length: int, counts: Ints = _NO_COUNTS) -> bytes:
    """Code the details, finest first, and the approximation that `length` samples gave. One band is lossless."""
    levels = len(bands) - 1
    order, places = _coding_order(length, levels)
    values = np.empty(len(order), np.int64)
    for band, where in zip(bands, places, strict=True):
        values[where] = band
    buffer = np.empty(len(values) * _MAX_VALUE_BYTES + 1, np.uint8)
    return buffer[: _walk(values, order, _fresh_memory(levels), buffer, False, counts)].tobytes()


def decode_bands(data: bytes, length: int, levels: int) -> list[Ints]:
    order, places = _coding_order(length, levels)
    values = np.zeros(len(order), np.int64)
    _walk(values, order, _fresh_memory(levels), np.frombuffer(bytearray(data), np.uint8), True, _NO_COUNTS)
    return [values[where] for where in places]
