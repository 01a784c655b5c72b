"""Coding a block of a lossless lead. It works `DELAY_BLOCKS` behind, in step with the lossy leads' output."""

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec import lms
from ecgrtl.golden.beatcodec.spec import Layout
from ecgrtl.golden.beatcodec.state import Fields
from ecgrtl.golden.beatcodec.templates import read_template
from ecgrtl.golden.blocks.scalars import bit_length, clamp, limit, rounded
from ecgrtl.golden.codec.binarise import Channel, code_residual
from ecgrtl.golden.codec.range_coder import State
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inlined, inner

_HALF_A_CODE = 1 << (STEP_FRAC - 1)


@inlined
def _contexts(own: Fields, neighbour: int, prediction: int, factor_bits: int) -> tuple[int, int]:
    """The set is the error to be expected, in half octaves. The sign also depends on how the prediction rounds."""
    size = ((3 * own.mean) >> 5) + (own.last_error >> 2) + (abs(prediction) >> 4) + (neighbour >> 3)
    size = limit(size + 3, factor_bits)
    chosen = min(bit_length(size * size) - 4, c.LOSSLESS_SETS - 1)
    quarter = ((prediction + _HALF_A_CODE) >> (STEP_FRAC - 2)) & 3
    return chosen, c.LOSSLESS_SIGNS + (chosen & ~3) + quarter


@inner
def code_lossless(
    state: State,
    channel: Channel,
    layout: Layout,
    shared: Fields,
    own: Fields,
    templates: Ints,
    lead: int,
    samples: Ints,
    decoded: Ints,
) -> State:
    """Code a block losslessly, predicting each difference from the template, earlier leads and the lead's past."""
    block, bits, finer = shared.block - c.DELAY_BLOCKS, layout.factor_bits, layout.template_frac - STEP_FRAC
    rate_shift = min(c.FASTEST_RATE_SHIFT + (bit_length(block) >> 1), c.SLOWEST_RATE_SHIFT)
    inputs = own.inputs[0]
    read_template(layout, shared, templates, lead, block, own.predicted, 0)
    for n in range(layout.block):
        template = own.predicted[n] >> finer
        inputs[0] = limit(template, bits)
        weights = own.own_weights[1 if 2 * abs(template) > own.mean else 0]  # Over four times the mean error.
        across = lms.predict(own.cross_weights[0], shared.across[n], lead, layout.coefficient_bits)
        prediction = template + across + lms.predict(weights, inputs, c.ORDER + 1, layout.coefficient_bits)
        expected = limit(own.previous + rounded(prediction, STEP_FRAC), layout.input_bits + 1)

        chosen, sign_slot = _contexts(own, shared.neighbour[n], prediction, bits)
        state, residual = code_residual(state, channel, c.LOSSLESS_PAGE, chosen, sign_slot, samples[n] - expected)
        sample = limit(expected + residual, layout.input_bits + 1)
        decoded[n] = limit(sample + own.first, layout.input_bits)

        difference = (sample - own.previous) << STEP_FRAC
        novel, most = difference - template, limit((own.mean >> 1) + c.ERROR_ROOM, bits)
        error = clamp(difference - prediction, -most, most)
        lms.adapt(own.cross_weights[0], shared.across[n], lead, novel - across, 0, rate_shift, bits)
        lms.adapt(weights, inputs, c.ORDER + 1, error, 0, rate_shift, bits)
        lms.shift_in(inputs, limit(novel - across, bits))
        shared.across[n, lead], shared.differences[n] = limit(novel, bits), difference << finer
        shared.neighbour[n] = own.last_error = abs(error)
        own.mean += own.last_error - (own.mean >> c.MEAN_SHIFT)
        own.previous = sample
    return state
