"""Rate control: moving a lead's step so that its error comes to a target."""

from ecgrtl.golden.beatcodec import choices
from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import TARGET_FRAC, BeatcodecSpec
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.hdl.cores.beatcodec.program.state import SET, State
from ecgrtl.hdl.engine.language import (
    bit_length,
    limit,
    rounded,
    sign,
)


class RateControl:
    """Keeps each lead's account of its error, and changes its step. `ecgrtl.golden.beatcodec.choices` is its model."""

    def __init__(self, spec: BeatcodecSpec, state: State) -> None:
        self.state, self.own, self.layout, self.target = state, state.own, state.layout, spec.target

    def keep_account(self, count: int) -> None:
        """Add the error of the block that has just been decoded, and what the target allows for it."""
        if not count:
            return
        if not self.own.blocks:
            self.own.signal_mean = self.own.first << choices.MEAN_FRAC
        mean_shift = min(bit_length(self.own.blocks) + self.layout.levels, choices.MEAN_FRAC)
        self.own.blocks = min(self.own.blocks + 1, 1 << choices.MEAN_FRAC)
        start = ((self.state.block - c.DELAY_BLOCKS) * self.layout.block) & (self.state.ring - 1)
        for n in range(count):
            sample = self.own.samples[start + n] + self.own.first
            allowed = self.target.rms_code
            if self.target.prdn_code:
                self.own.signal_mean += ((sample << choices.MEAN_FRAC) - self.own.signal_mean) >> mean_shift
                deviation = sample - (self.own.signal_mean >> choices.MEAN_FRAC)
                allowed = limit(
                    rounded(deviation * self.target.prdn_code, TARGET_FRAC - self.target.frac), self.target.bits
                )
            self.own.allowed += allowed * allowed
            error = limit((self.state.decoded[n] - sample) << self.target.frac, self.target.bits)
            self.own.spent += error * error

    def before_block(self) -> None:
        if self.state.block & (c.RATE_CONTROL_BLOCKS - 1):
            return
        change = self.choose_change() if self.own.allowed + self.own.spent else 0
        self.state.code(c.RATE_CONTROL_SET * SET + c.RATE_CONTROL_SIGN, change)
        step = ((self.own.step * change) >> c.RATE_CONTROL_FRAC) + self.own.step
        self.own.step = min(max(step, FINEST_STEP), self.layout.coarsest_step)

    def choose_change(self) -> int:
        self.own.intervals = min(self.own.intervals + 1, 1 << (2 * choices.LONGEST_MEMORY_SHIFT))
        age = bit_length(self.own.intervals)
        self.own.usual += (self.own.allowed - self.own.usual) >> min(age - 1, choices.LONGEST_MEMORY_SHIFT)
        self.own.recent += (self.own.spent - self.own.recent) >> min(age - 1, 1)
        self.own.debt = limit(
            self.own.debt + self.own.spent - self.own.allowed, 2 * self.target.bits + choices.DEBT_BITS
        )
        self.own.spent = self.own.allowed = 0

        if abs(self.own.debt) >> max(age - choices.URGENT_SHIFT, 0) > self.own.usual:
            age = 0
        horizon = min(max(age - 2, 1), choices.LONGEST_HORIZON_SHIFT)
        excess = self.state.log2(max(self.own.usual - (self.own.debt >> horizon), self.own.usual >> 3))
        excess -= self.state.log2(self.own.recent)
        return min(abs(excess) >> min(max(age - 2, 2), 3), c.MOST_CHANGE) * sign(excess)
