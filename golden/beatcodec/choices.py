"""What the encoder alone decides: each beat's template, and each change of the step. The format allows any."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import TARGET_FRAC, Layout, Target
from ecgrtl.golden.beatcodec.state import Fields, fields
from ecgrtl.golden.beatcodec.templates import Beat
from ecgrtl.golden.blocks.matching import Matching, beat_slopes, match
from ecgrtl.golden.blocks.scalars import bit_length, clamp, limit, log2, rounded, sign
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import inner

#: A peak counts as a beat only if its slopes have this many times the energy of those before it, which noise and
#: flutter do not, and of the step, below which nothing would be saved.
LEAST_ENERGY_RATIO, LEAST_SQUARED_STEPS = 4, 4

#: Another template than the last beat's takes more bits to name, so it must be nearer by this many squared steps.
SWITCHING_PENALTY = 4

#: A beat starts a new template if the nearest leaves over this many eighths of its energy.
NOVEL_EIGHTHS = 3

#: In noise and fibrillation, peaks are seldom so like a template that it leaves this many eighths or less. Each that
#: is not adds to the miss count, and each that is takes two off. Past the most, few unlike beats are coded.
ALIKE_EIGHTHS, MOST_MISSES, RETRY_BEATS = 1, 3, 8

# Rate control.
MEAN_FRAC = 20  #: Of the running mean that PRDN is taken about. It also spans no more than 2^20 samples.
LONGEST_MEMORY_SHIFT = 8  #: The usual allowance is a mean over at most 2^shift intervals,
LONGEST_HORIZON_SHIFT = 6  #: and a debt is paid off over at most 2^shift.
URGENT_SHIFT = 5  #: A debt of over 2^−shift of all the allowance so far cannot wait so long.
DEBT_BITS = 8 + 6  #: Beyond those of a squared error: for the 2^8 intervals of 2^6 samples that even a short block has.

#: One lead's account of its error. It runs on across key frames.
ACCOUNT = fields("blocks", "intervals", "mean", "spent", "allowed", "usual", "recent", "debt")


class Encoder(NamedTuple):
    """The state that only the encoder has. The decoder passes one with no samples and no beats."""

    samples: Ints  #: By lead, less the run's first. They start `lookback` before the first block to be coded.
    lookback: int
    peaks: Ints  #: For each block, the R peak that is due, in the same numbering, or −1.
    matching: Matching
    last_used: Ints  #: The block in which each template last was, plus one.
    slopes: Ints
    shape: Ints
    target: Target
    accounts: NDArray[Any]


@inner
def choose_beat(
    layout: Layout, shared: Fields, step: int, templates: Ints, encoder: Encoder, start: int, peak: int
) -> Beat:
    """Choose a template for this beat. Returns the template, its phase, whether it is new, and the nearest old one."""
    matching, shape = encoder.matching, encoder.shape
    before, energy = beat_slopes(encoder.samples[0], peak, matching, encoder.slopes)
    squared_step = (step >> STEP_FRAC) ** 2
    if energy <= LEAST_ENERGY_RATIO * before or energy <= LEAST_SQUARED_STEPS * squared_step:
        return c.NO_TEMPLATE, 0, False, c.NO_TEMPLATE

    nearest, least, halves, oldest = c.NO_TEMPLATE, energy, 0, 0
    for template in range(len(templates)):
        if encoder.last_used[template] < encoder.last_used[oldest]:
            oldest = template
        if not encoder.last_used[template]:
            continue
        differences = templates[template, 0, layout.anchor - matching.half - matching.span + 1 :]
        for n in range(2 * matching.half):
            slope = 0
            for age in range(matching.span):
                slope += differences[n + age]
            shape[n] = limit(rounded(slope, layout.template_frac), layout.input_bits + 1)
        distance, shift = match(encoder.slopes, shape, matching)
        distance += 0 if template == shared.template else SWITCHING_PENALTY * squared_step
        if distance < least:
            nearest, least, halves = template, distance, shift

    if 8 * least <= ALIKE_EIGHTHS * energy:
        shared.miss_count = max(min(shared.miss_count, MOST_MISSES) - 2, 0)
    else:
        shared.miss_count += 1
        if shared.miss_count == MOST_MISSES + RETRY_BEATS:
            shared.miss_count = MOST_MISSES
        if shared.miss_count > MOST_MISSES:
            return c.NO_TEMPLATE, 0, False, c.NO_TEMPLATE

    is_new = 8 * least > NOVEL_EIGHTHS * energy
    if is_new:
        halves &= ~1  # The first update replaces the template, which is exact only at a whole sample.
    chosen = oldest if is_new else nearest
    encoder.last_used[chosen] = shared.block + 1
    return chosen, 2 * (start + layout.anchor - peak) - halves, is_new, nearest


@inner
def keep_account(
    target: Target, account: Fields, first: int, samples: Ints, decoded: Ints, count: int, levels: int
) -> None:
    """Add a block's error, and what the target allows for it."""
    if account.blocks == 0:
        account.mean = first << MEAN_FRAC
    mean_shift = min(bit_length(account.blocks) + levels, MEAN_FRAC)
    account.blocks = min(account.blocks + 1, 1 << MEAN_FRAC)
    for n in range(count):
        sample, allowed = samples[n] + first, target.rms_code
        if target.prdn_code:
            account.mean += ((sample << MEAN_FRAC) - account.mean) >> mean_shift
            deviation = sample - (account.mean >> MEAN_FRAC)
            allowed = limit(rounded(deviation * target.prdn_code, TARGET_FRAC - target.frac), target.bits)
        account.allowed += allowed**2
        account.spent += limit((decoded[n] - sample) << target.frac, target.bits) ** 2


@inner
def choose_change(target: Target, account: Fields) -> int:
    """Aim the next interval's error at the usual allowance, less a share of what has been overspent so far."""
    if account.allowed == 0 and account.spent == 0:
        return 0
    account.intervals = min(account.intervals + 1, 1 << (2 * LONGEST_MEMORY_SHIFT))
    age = bit_length(account.intervals)
    account.usual += (account.allowed - account.usual) >> min(age - 1, LONGEST_MEMORY_SHIFT)
    account.recent += (account.spent - account.recent) >> min(age - 1, 1)
    account.debt = limit(account.debt + account.spent - account.allowed, 2 * target.bits + DEBT_BITS)
    account.spent = account.allowed = 0

    if abs(account.debt) >> max(age - URGENT_SHIFT, 0) > account.usual:
        age = 0  # Act as quickly as at the start.
    wanted = max(account.usual - (account.debt >> clamp(age - 2, 1, LONGEST_HORIZON_SHIFT)), account.usual >> 3)
    excess = log2(wanted) - log2(account.recent)
    return sign(excess) * min(abs(excess) >> clamp(age - 2, 2, 3), c.MOST_CHANGE)
