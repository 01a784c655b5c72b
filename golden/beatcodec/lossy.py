"""Coding a block of a lossy lead: its approximation, and then its details from the coarsest to the finest."""

import numpy as np

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec import lms
from ecgrtl.golden.beatcodec.spec import Layout
from ecgrtl.golden.beatcodec.state import Fields, Taps
from ecgrtl.golden.beatcodec.transform import ring_start, slide, synthesise
from ecgrtl.golden.blocks.scalars import bit_length, limit, sign
from ecgrtl.golden.codec.binarise import Channel, code_residual
from ecgrtl.golden.codec.range_coder import State
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.golden.support.compiled import inlined, inner

_NEWEST = c.SYNTHESIS_HISTORY  #: Where a block's first value goes in a line of values.


@inlined
def _quantise(error: int, step: int) -> int:
    magnitude = abs(error) + ((c.ROUNDING_EIGHTHS * step) >> 3)
    return 0 if magnitude < step else sign(error) * (magnitude // step)


@inlined
def _dequantise(value: int, step: int) -> int:
    return value * step + sign(value) * (step >> c.CENTROID_SHIFT)


@inlined
def _activity_rank(layout: Layout, block: int, own: Fields, start: int, width: int) -> int:
    """How far the template moves beneath a coefficient: under a quarter of a step, one step, four steps, or more."""
    first, mask = ring_start(block - c.DELAY_BLOCKS, layout) + start, c.RING_BLOCKS * layout.block - 1
    moved = own.activity[(first + width + 1) & mask] - own.activity[(first - 1) & mask]
    moved >>= layout.template_frac - STEP_FRAC
    return (moved > own.step >> 2) + (moved > own.step) + (moved > 4 * own.step)


@inlined
def _size_rank(size: int, ranks: int) -> int:
    """0 for a size of 0, 1 from 1, 2 from 3, 3 from 7, and so on."""
    return min(bit_length((size + 1) >> 1), ranks - 1)


@inlined
def _approximation_contexts(layout: Layout, shared: Fields, own: Fields) -> tuple[int, int]:
    """The set of probabilities, and the slot for the sign."""
    values = own.values[layout.levels]
    last, before_last = values[_NEWEST - 1], values[_NEWEST - 2]
    size = 2 * abs(last) + abs(before_last) + abs(values[_NEWEST - 3]) + shared.neighbour[0]
    activity = _activity_rank(layout, shared.block, own, 7 * layout.block // 2 - c.LEAD_IN // 2, layout.block)
    chosen = c.ACTIVITY_RANKS * _size_rank(size >> 1, c.APPROXIMATION_RANKS) + activity
    return chosen, c.APPROXIMATION_SIGNS + 3 * (sign(last) + 1) + (sign(before_last) + 1)


@inlined
def _detail_contexts(layout: Layout, shared: Fields, own: Fields, level: int, count: int, n: int) -> tuple[int, int]:
    """The contexts of detail `n`, from the two details before it and the two beside it in the coarser band."""
    # The coarser band was coded further ahead, by the delay of one more filter. The approximation was not.
    parent = (_NEWEST - 1 if count == 1 else _NEWEST - 3) + ((n + 1) >> 1)
    last, before_last = own.values[level, _NEWEST + n - 1], own.values[level, _NEWEST + n - 2]
    left, right = own.values[level + 1, parent], own.values[level + 1, parent + 1]
    size = 2 * abs(last) + abs(before_last) + 2 * abs(left) + abs(right) + 2 * shared.neighbour[count + n]
    width = 2 << level
    activity = _activity_rank(layout, shared.block, own, (n + c.SYNTHESIS_HISTORY) * width - c.LEAD_IN // 2, width)
    signs = 0  # Four digits in base 3.
    for neighbour in (last, before_last, left, right):
        signs = 3 * signs + (sign(neighbour) + 1)
    return c.ACTIVITY_RANKS * _size_rank(size, c.DETAIL_RANKS) + activity, c.DETAIL_SIGNS + signs


@inner
def _code_band(
    state: State, channel: Channel, layout: Layout, shared: Fields, own: Fields, lead: int, level: int
) -> State:
    """Code this block's details of one level or, for the level after the last, its approximation.

    Each is predicted from the same coefficient of the earlier leads. The two bands that have one coefficient in a
    block are also predicted from their own past, which takes care of wander and flutter.
    """
    is_detail, bits, factor_bits = level < layout.levels, layout.coefficient_bits, layout.factor_bits
    count, kind = max(layout.block >> (level + 1), 1), np.int64(is_detail)
    values, inputs = own.values[level], own.inputs[kind]
    own_weights, cross_weights = own.own_weights[kind], own.cross_weights[kind]
    for n in range(count):
        place, at = kind * count + n, _NEWEST + n
        across = lms.predict(cross_weights, shared.across[place], lead, bits) if lead else 0
        along = lms.predict(own_weights, inputs, c.ORDER + 1, bits) if count == 1 else 0
        base = 0 if is_detail else own.previous
        expected = limit(base + across + along, bits)

        if is_detail:
            page = c.FIRST_DETAIL_PAGE + (layout.levels - 1 - level)
            chosen, sign_slot = _detail_contexts(layout, shared, own, level, count, n)
            given = own.details[level, (shared.block * count + n) & (c.RING_BLOCKS * count - 1)]
        else:
            page = c.SIDE_PAGE
            chosen, sign_slot = _approximation_contexts(layout, shared, own)
            given = own.analysis[level, c.HISTORY]
        state, value = code_residual(state, channel, page, chosen, sign_slot, _quantise(given - expected, own.step))
        values[at] = value = limit(value, bits - STEP_FRAC + 2)
        decoded = limit(expected + _dequantise(value, own.step), bits)

        novel = decoded - base
        if lead:
            lms.adapt(
                cross_weights, shared.across[place], lead, novel - across, own.step, c.LOSSY_RATE_SHIFT, factor_bits
            )
        if count == 1:
            lms.adapt(own_weights, inputs, c.ORDER + 1, decoded - expected, own.step, c.LOSSY_RATE_SHIFT, factor_bits)
            lms.shift_in(inputs, limit(novel - across, factor_bits))
        shared.across[place, lead], shared.neighbour[place] = limit(novel, factor_bits), abs(value)
        if is_detail:
            own.synthesis[level + 1, 2 * at + 1] = decoded
        else:
            own.synthesis[level, 2 * at] = own.previous = decoded
    return state


@inner
def code_lossy(
    state: State, channel: Channel, layout: Layout, taps: Taps, shared: Fields, own: Fields, lead: int
) -> State:
    """Encode or decode the block's coefficients, and leave the decoded residual in `own.synthesis[0]`."""
    for level in range(layout.levels, -1, -1):
        state = _code_band(state, channel, layout, shared, own, lead, level)
        if level < layout.levels:
            synthesise(layout, taps, own, level)
    for level in range(layout.levels + 1):
        slide(own.values[level], max(layout.block >> (level + 1), 1), _NEWEST)
    return state
