"""The templates: saying which one a beat uses and where, predicting from it, and moving it towards the decoded beat.

A template holds first differences, so it carries no baseline. It takes over at the start of a block.
"""

import numba

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import Layout
from ecgrtl.golden.beatcodec.state import Fields
from ecgrtl.golden.blocks.scalars import bit_length, clamp, limit, rounded
from ecgrtl.golden.codec.binarise import Channel, code_residual
from ecgrtl.golden.codec.range_coder import State
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inlined, inner

#: A beat's template or `NO_TEMPLATE` for no beat, its phase, whether the template is new, and if so the one that it
#: starts as a copy of.
Beat = tuple[int, int, bool, int]


@inner
def code_side(state: State, channel: Channel, chosen: int, sign_slot: int, value: int) -> tuple[State, int]:
    return code_residual(state, channel, c.SIDE_PAGE, chosen, sign_slot, value)


@inner
def code_beat(state: State, channel: Channel, layout: Layout, shared: Fields, templates: Ints, beat: Beat) -> State:
    """Encode whether a beat starts with this block, or decode it, and note the block's template and phase."""
    template, phase, is_new, source = beat
    lowest, span = 2 * layout.shift, 2 * layout.block  # The phases that a beat usually starts with.
    expected = shared.phase - shared.usual_rr
    blocks_late = clamp((expected - lowest) >> (layout.levels + 1), -c.EVENT_REACH, c.EVENT_REACH)

    event = c.NEW_TEMPLATE if is_new else c.SAME_TEMPLATE if template == shared.template else c.OTHER_TEMPLATE
    chosen = c.EVENT_SETS + c.EVENT_REACH + blocks_late
    state, event = code_side(state, channel, chosen, c.PLAIN_SIGN, c.NO_BEAT if template < 0 else event)
    if event != c.NO_BEAT:
        side = (blocks_late < 0) + 2 * (blocks_late > 0)
        guess = clamp(expected, lowest, lowest + span - 1)
        state, offset = code_side(state, channel, c.PHASE_SETS + side, c.PHASE_SIGNS + side, phase - guess)
        phase = clamp(guess + offset, 0, 2 * layout.anchor)
        if shared.template != c.NO_TEMPLATE:
            shared.usual_rr += ((shared.phase - phase) - shared.usual_rr) >> c.RR_SHIFT
        shared.phase = phase

        last = len(templates) - 1
        if event == c.SAME_TEMPLATE:
            template = shared.template
        else:
            state, template = code_side(state, channel, c.TEMPLATE_SET, c.PLAIN_SIGN, template)
        shared.template = template = clamp(template, 0, last)
        if event == c.NEW_TEMPLATE:
            state, number = code_side(state, channel, c.TEMPLATE_SET, c.PLAIN_SIGN, source + 1)
            source = clamp(number - 1, c.NO_TEMPLATE, last)
            for lead in range(layout.leads):
                for n in range(layout.template_length):
                    templates[template, lead, n] = 0 if source == c.NO_TEMPLATE else templates[source, lead, n]
            shared.uses[template] = 0
        shared.uses[template] = min(shared.uses[template] + 1, 1 << c.SLOWEST_UPDATE_SHIFT)

    now = shared.block % c.RING_BLOCKS
    within = (shared.phase >> 1) + layout.block < layout.template_length
    shared.past_template[now] = shared.template if within else c.NO_TEMPLATE
    shared.past_phase[now] = shared.phase
    shared.past_shift[now] = bit_length(shared.uses[max(shared.template, 0)] >> 1)
    shared.phase = min(shared.phase + span, 4 * layout.template_length)
    return state


@inlined
def read_template(
    layout: Layout, shared: Fields, templates: Ints, lead: int, block: int, into: Ints, start: int
) -> None:
    """The template's differences over `block`. At an odd phase, each is the mean of two."""
    template, phase = shared.past_template[block % c.RING_BLOCKS], shared.past_phase[block % c.RING_BLOCKS]
    if template == c.NO_TEMPLATE:
        for n in range(layout.block):
            into[numba.uintp(start + n)] = 0
        return
    early, late = templates[template, lead, phase >> 1 :], templates[template, lead, (phase + 1) >> 1 :]
    for n in range(layout.block):
        into[numba.uintp(start + n)] = (early[n] + late[n]) >> 1


@inner
def update_template(layout: Layout, shared: Fields, templates: Ints, lead: int) -> None:
    """Move the template towards the differences of the block that has just been decoded."""
    then = (shared.block - c.DELAY_BLOCKS) % c.RING_BLOCKS
    template, phase, shift = shared.past_template[then], shared.past_phase[then], shared.past_shift[then]
    if template == c.NO_TEMPLATE:
        return
    early, late = templates[template, lead, phase >> 1 :], templates[template, lead, (phase + 1) >> 1 :]
    for n in range(layout.block):
        # Half goes to each of the two, which at an even phase are one and the same.
        half = rounded(shared.differences[n] - ((early[n] + late[n]) >> 1), shift + 1)
        early[n] = limit(early[n] + half, layout.template_bits)
        late[n] = limit(late[n] + half, layout.template_bits)
