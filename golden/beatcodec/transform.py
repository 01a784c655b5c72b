"""A lossy lead's way through a block: less its template, through the wavelet, and back."""

import numba

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import Layout
from ecgrtl.golden.beatcodec.state import Fields, Taps
from ecgrtl.golden.beatcodec.templates import read_template
from ecgrtl.golden.blocks.scalars import limit, rounded
from ecgrtl.golden.codec.spec import STEP_FRAC, SYNTHESIS_FRAC
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inlined, inner


@inlined
def _filtered(line: Ints, start: int, taps: tuple[int, ...], frac: int) -> int:
    total = 0
    for n in range(len(taps)):
        total += taps[n] * line[numba.uintp(start + n)]
    return rounded(total, frac)


@inlined
def slide(line: Ints, by: int, kept: int) -> None:
    """Make the last `kept` words of a line its history for the next block."""
    for n in range(kept):
        line[n] = line[numba.uintp(by + n)]


@inlined
def _integrate(total: int, difference: int, layout: Layout) -> int:
    leak = total >> (layout.levels + c.LEAK_SHIFT_OVER_LEVELS)
    return limit(total + difference - leak, layout.template_bits)


@inlined
def ring_start(block: int, layout: Layout) -> int:
    return (block % c.RING_BLOCKS) * layout.block


@inner
def predict_block(layout: Layout, shared: Fields, own: Fields, templates: Ints, lead: int) -> None:
    start = ring_start(shared.block, layout)
    read_template(layout, shared, templates, lead, shared.block, own.predicted, start)
    for n in range(start, start + layout.block):
        own.activity[n] = own.total_activity
        own.total_activity += abs(own.predicted[n])


@inner
def analyse(layout: Layout, taps: Taps, block: int, own: Fields, samples: Ints) -> None:
    """Transform what the template leaves of a block. The approximation ends up in the last line, and details queue."""
    start, held = ring_start(block, layout), c.LEAD_IN + c.HISTORY
    for n in range(layout.block):
        own.sum_ahead = _integrate(own.sum_ahead, own.predicted[start + n], layout)
        own.analysis[0, held + n] = (samples[n] << STEP_FRAC) - (own.sum_ahead >> (layout.template_frac - STEP_FRAC))

    for level in range(layout.levels):
        line, count = own.analysis[level], layout.block >> (level + 1)
        # A detail is coded when the inverse transform needs it, and so after the coarser ones that lie beside it.
        due = (block + c.DELAY_BLOCKS) * count - c.HISTORY
        for n in range(count):
            own.analysis[level + 1, c.HISTORY + n] = _filtered(line, 2 * n, taps.lowpass, taps.frac)
            own.details[level, (due + n) & (c.RING_BLOCKS * count - 1)] = _filtered(
                line, 2 * n, taps.highpass, taps.frac
            )
        slide(line, 2 * count, held if level == 0 else c.HISTORY)


@inner
def synthesise(layout: Layout, taps: Taps, own: Fields, level: int) -> None:
    """Make the next finer level's approximations from this block's pairs of approximation and detail."""
    line, finer, count = own.synthesis[level + 1], own.synthesis[level], layout.block >> (level + 1)
    # The finest level's are the residual itself, with no details between them and no history.
    start, stride = (2 * c.SYNTHESIS_HISTORY, 2) if level else (0, 1)
    for n in range(count):
        finer[start + stride * 2 * n] = _filtered(line, 2 * n, taps.even, SYNTHESIS_FRAC)
        finer[start + stride * (2 * n + 1)] = _filtered(line, 2 * n, taps.odd, SYNTHESIS_FRAC)
    slide(line, 2 * count, 2 * c.SYNTHESIS_HISTORY)


@inner
def restore(layout: Layout, shared: Fields, own: Fields, decoded: Ints) -> None:
    """Add the template's prediction back to the decoded residual, and note the differences for the template."""
    start, finer = ring_start(shared.block - c.DELAY_BLOCKS, layout), layout.template_frac - STEP_FRAC
    for n in range(layout.block):
        residual, predicted = own.synthesis[0, n], own.predicted[start + n]
        own.sum_behind = _integrate(own.sum_behind, predicted, layout)
        decoded[n] = limit(rounded(residual + (own.sum_behind >> finer), STEP_FRAC) + own.first, layout.input_bits)
        shared.differences[n] = predicted + ((residual - own.last_residual) << finer)
        own.last_residual = residual
