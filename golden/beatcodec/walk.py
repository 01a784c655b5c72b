"""The order of all that a frame holds. Encoder and decoder must stay in step, so they are one walk over its blocks."""

import numpy as np

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.choices import Encoder, choose_beat, choose_change, keep_account
from ecgrtl.golden.beatcodec.lossless import code_lossless
from ecgrtl.golden.beatcodec.lossy import code_lossy
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec, Layout
from ecgrtl.golden.beatcodec.state import Run, Taps
from ecgrtl.golden.beatcodec.templates import code_beat, code_side, update_template
from ecgrtl.golden.beatcodec.transform import analyse, predict_block, restore
from ecgrtl.golden.blocks.scalars import clamp
from ecgrtl.golden.codec.binarise import Channel
from ecgrtl.golden.codec.contexts import Bytes
from ecgrtl.golden.codec.range_coder import finish, start
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import entry


@entry
def _walk(
    channel: Channel,
    layout: Layout,
    taps: Taps,
    run: Run,
    rate_controlled: bool,
    encoder: Encoder,
    decoded: Ints,
    count: int,
) -> int:
    """Code the blocks that give the frame's `count` samples. Returns the number of bytes, if it is encoding."""
    buffer, decoding = channel[0], channel[1]
    shared, templates, block = run.shared[0], run.templates, layout.block
    state = start(buffer, decoding)
    done = coded = 0  # Samples that have come out, and blocks that have gone in.
    while done < count:
        here = encoder.lookback + coded * block
        beat = (c.NO_TEMPLATE, 0, False, c.NO_TEMPLATE)
        if not decoding and encoder.peaks[coded] >= 0:
            beat = choose_beat(layout, shared, run.leads[0].step, templates, encoder, here, encoder.peaks[coded])
        state = code_beat(state, channel, layout, shared, templates, beat)

        comes_out = shared.block >= c.DELAY_BLOCKS
        wanted = min(block, count - done) if comes_out else 0
        for n in range(block):
            shared.neighbour[n] = 0
        for lead in range(layout.leads):
            own, output, position = run.leads[lead], decoded[lead, done:], state[3]
            originals = output if decoding else encoder.samples[lead, here - c.DELAY_BLOCKS * block :]
            if own.step >= FINEST_STEP:
                if rate_controlled and shared.block % c.RATE_CONTROL_BLOCKS == 0:
                    change = 0 if decoding else choose_change(encoder.target, encoder.accounts[lead])
                    state, change = code_side(state, channel, c.RATE_CONTROL_SET, c.RATE_CONTROL_SIGN, change)
                    change = (own.step * clamp(change, -c.MOST_CHANGE, c.MOST_CHANGE)) >> c.RATE_CONTROL_FRAC
                    own.step = clamp(own.step + change, FINEST_STEP, layout.coarsest_step)
                predict_block(layout, shared, own, templates, lead)
                if not decoding:
                    analyse(layout, taps, shared.block, own, encoder.samples[lead, here:])
                state = code_lossy(state, channel, layout, taps, shared, own, lead)
                restore(layout, shared, own, output)
                if rate_controlled and comes_out and not decoding:
                    keep_account(
                        encoder.target, encoder.accounts[lead], own.first, originals, output, wanted, layout.levels
                    )
            elif comes_out:
                state = code_lossless(state, channel, layout, shared, own, templates, lead, originals, output)
            update_template(layout, shared, templates, lead)
            for n in range(wanted):
                shared.check = (c.CHECK_FACTOR * shared.check + output[n]) & c.CHECK_MASK
            own.bytes += state[3] - position
        shared.block, coded, done = shared.block + 1, coded + 1, done + wanted
    return 0 if decoding else finish(state, buffer)


def walk_frame(
    spec: BeatcodecSpec, run: Run, rate_controlled: bool, encoder: Encoder, buffer: Bytes, count: int, counts: Ints
) -> tuple[int, Ints]:
    """The number of bytes written to `buffer`, and the decoded samples × leads. With no samples, it reads `buffer`."""
    decoded = np.zeros((spec.leads, count + spec.layout.block), np.int64)
    channel = buffer, not encoder.samples.size, run.probabilities, spec.coding.adaptation_shift, counts
    size = _walk(channel, spec.layout, Taps.of(spec), run, rate_controlled, encoder, decoded, count)
    return size, decoded[:, :count].T
