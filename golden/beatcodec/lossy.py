"""Coding a block of a lossy lead: its approximation, and then its details from the coarsest to the finest."""

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec import lms
from ecgrtl.golden.beatcodec.spec import Layout
from ecgrtl.golden.beatcodec.state import Fields, Taps
from ecgrtl.golden.beatcodec.templates import code_side
from ecgrtl.golden.beatcodec.transform import ring_start, slide, synthesise
from ecgrtl.golden.codec.binarise import Channel, code_residual
from ecgrtl.golden.codec.modelling import limit, sign
from ecgrtl.golden.codec.range_coder import State
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.golden.compiled import inlined, inner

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
    return min(lms.bit_length((size + 1) >> 1), ranks - 1)


@inner
def _code_approximation(
    state: State, channel: Channel, layout: Layout, shared: Fields, own: Fields, lead: int, approximation: int
) -> State:
    """It is predicted from the last one, from the earlier leads' changes, and from the lead's own earlier changes."""
    values, bits = own.values[layout.levels], layout.coefficient_bits
    across = lms.predict(own.cross_weights[0], shared.across[0], lead, bits)
    along = lms.predict(own.own_weights[0], own.inputs, c.ORDER + 1, bits)
    expected = limit(own.previous + across + along, bits)

    size = 2 * abs(values[_NEWEST - 1]) + abs(values[_NEWEST - 2]) + abs(values[_NEWEST - 3]) + shared.neighbour[0]
    activity = _activity_rank(layout, shared.block, own, 7 * layout.block // 2 - c.LEAD_IN // 2, layout.block)
    chosen = c.ACTIVITY_RANKS * _size_rank(size >> 1, c.APPROXIMATION_RANKS) + activity
    sign_slot = c.APPROXIMATION_SIGNS + 3 * (sign(values[_NEWEST - 1]) + 1) + (sign(values[_NEWEST - 2]) + 1)
    state, value = code_side(state, channel, chosen, sign_slot, _quantise(approximation - expected, own.step))

    values[_NEWEST] = value = limit(value, bits - STEP_FRAC + 2)
    decoded = limit(expected + _dequantise(value, own.step), bits)
    change = decoded - own.previous
    lms.adapt(
        own.cross_weights[0], shared.across[0], lead, change - across, own.step, c.LOSSY_RATE_SHIFT, layout.factor_bits
    )
    lms.adapt(
        own.own_weights[0],
        own.inputs,
        c.ORDER + 1,
        decoded - expected,
        own.step,
        c.LOSSY_RATE_SHIFT,
        layout.factor_bits,
    )
    lms.shift_in(own.inputs, limit(change - across, layout.factor_bits))
    shared.across[0, lead], shared.neighbour[0] = limit(change, layout.factor_bits), abs(value)
    own.synthesis[layout.levels, 2 * _NEWEST] = own.previous = decoded
    return state


@inner
def _code_details(
    state: State, channel: Channel, layout: Layout, shared: Fields, own: Fields, lead: int, level: int
) -> State:
    """Each is predicted from the same detail of the earlier leads."""
    count, bits = layout.block >> (level + 1), layout.coefficient_bits
    values, parents, weights = own.values[level], own.values[level + 1], own.cross_weights[1]
    page = min(layout.levels - 1 - level, c.DETAIL_PAGES - 1)
    # The coarser band was coded further ahead, by the delay of one more filter. The approximation was not.
    first_parent = _NEWEST - 1 if count == 1 else _NEWEST - 3
    for n in range(count):
        place, at = count + n, _NEWEST + n
        expected = lms.predict(weights, shared.across[place], lead, bits) if lead else 0
        last, before_last = values[at - 1], values[at - 2]
        left, right = parents[first_parent + ((n + 1) >> 1)], parents[first_parent + ((n + 1) >> 1) + 1]

        size = 2 * abs(last) + abs(before_last) + 2 * abs(left) + abs(right) + 2 * shared.neighbour[place]
        width = 2 << level
        activity = _activity_rank(layout, shared.block, own, (n + c.SYNTHESIS_HISTORY) * width - c.LEAD_IN // 2, width)
        chosen = c.ACTIVITY_RANKS * _size_rank(size, c.DETAIL_RANKS) + activity
        signs = 0  # Four digits in base 3.
        for neighbour in (last, before_last, left, right):
            signs = 3 * signs + (sign(neighbour) + 1)
        detail = own.details[level, (shared.block * count + n) & (c.RING_BLOCKS * count - 1)]
        given = _quantise(detail - expected, own.step)
        state, value = code_residual(state, channel, page, chosen, c.DETAIL_SIGNS + signs, given)

        values[at] = value = limit(value, bits - STEP_FRAC + 2)
        decoded = limit(expected + _dequantise(value, own.step), bits)
        if lead:
            lms.adapt(
                weights,
                shared.across[place],
                lead,
                decoded - expected,
                own.step,
                c.LOSSY_RATE_SHIFT,
                layout.factor_bits,
            )
        shared.across[place, lead], shared.neighbour[place] = limit(decoded, layout.factor_bits), abs(value)
        own.synthesis[level + 1, 2 * at + 1] = decoded
    slide(parents, max(count >> 1, 1), _NEWEST)
    return state


@inner
def code_lossy(
    state: State,
    channel: Channel,
    layout: Layout,
    taps: Taps,
    shared: Fields,
    own: Fields,
    lead: int,
    approximation: int,
) -> State:
    """Encode or decode the block's coefficients, and leave the decoded residual in `own.synthesis[0]`."""
    state = _code_approximation(state, channel, layout, shared, own, lead, approximation)
    for level in range(layout.levels - 1, -1, -1):
        state = _code_details(state, channel, layout, shared, own, lead, level)
        synthesise(layout, taps, own, level)
    slide(own.values[0], layout.block >> 1, _NEWEST)
    return state
