"""A lossy lead's way through a block: less its template, through the wavelet, and back."""

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.beatcodec.state import Taps
from ecgrtl.golden.codec.spec import STEP_FRAC, SYNTHESIS_FRAC
from ecgrtl.hdl.cores.beatcodec.program.state import State
from ecgrtl.hdl.cores.beatcodec.program.templates import Templates
from ecgrtl.hdl.engine.language import (
    RAM,
    Memory,
    address,
    copy,
    dot,
    limit,
    rounded,
)


class Transform:
    """The wavelet and its inverse. `lines` is a level's offset from the finest, and `count` its details a block."""

    def __init__(self, spec: BeatcodecSpec, state: State, templates: Templates, memory: Memory) -> None:
        self.state, self.own, self.layout, self.templates = state, state.own, state.layout, templates
        taps = Taps.of(spec)
        self.lowpass, self.highpass, self.even, self.odd = map(
            memory.constant_table, (taps.lowpass, taps.highpass, taps.even, taps.odd)
        )
        self.tap_frac = taps.frac

    def integrate(self, total: int, difference: int) -> int:
        leak = total >> (self.layout.levels + c.LEAK_SHIFT_OVER_LEVELS)
        return limit(total + difference - leak, self.layout.template_bits)

    def analyse(self) -> None:
        slot = self.state.block & (c.RING_BLOCKS - 1)
        at = slot * self.layout.block
        self.templates.read(address(self.own.predicted, at), slot)
        sample = (self.state.block * self.layout.block) & (self.state.ring - 1)
        for n in range(self.layout.block):
            self.own.activity[at] = self.own.total_activity
            self.own.total_activity += abs(self.own.predicted[at])
            self.own.sum_ahead = self.integrate(self.own.sum_ahead, self.own.predicted[at])
            prediction = self.own.sum_ahead >> self.state.finer
            self.own.analysis[c.LEAD_IN + c.HISTORY + n] = (self.own.samples[sample + n] << STEP_FRAC) - prediction
            at += 1

        lines = 0
        count = self.layout.block >> 1
        while count:
            line = first = address(self.own.analysis, lines)
            due = (self.state.block + c.DELAY_BLOCKS) * count - c.HISTORY
            mask = count * c.RING_BLOCKS - 1
            for n in range(count):
                low = rounded(dot(line, address(self.lowpass), c.TAPS), self.tap_frac)
                RAM[first + n + (self.own.level_size + c.HISTORY)] = low
                high = rounded(dot(line, address(self.highpass), c.TAPS), self.tap_frac)
                self.own.details[((due + n) & mask) + lines] = high
                line += 2
            copy(first, line, c.LEAD_IN + c.HISTORY)  # Only the finest level needs more than `HISTORY`.
            lines += self.own.level_size
            count >>= 1

    def synthesise(self, lines: int, count: int) -> None:
        """Make the next finer level's approximations from this level's pairs of approximation and detail."""
        finer = address(self.own.synthesis, lines)
        line = first = finer + self.own.level_size
        stride = 1  # The finest level's are the residual itself, with no details between them and no history.
        if lines:
            stride = 2
            finer += 2 * c.SYNTHESIS_HISTORY
        for _ in range(count):
            RAM[finer] = rounded(dot(line, address(self.even), c.TAPS), SYNTHESIS_FRAC)
            finer += stride
            RAM[finer] = rounded(dot(line, address(self.odd), c.TAPS), SYNTHESIS_FRAC)
            finer += stride
            line += 2
        copy(first, line, 2 * c.SYNTHESIS_HISTORY)

    def restore(self) -> None:
        at = self.state.behind() * self.layout.block
        for n in range(self.layout.block):
            predicted = self.own.predicted[at + n]
            self.own.sum_behind = self.integrate(self.own.sum_behind, predicted)
            residual = self.own.synthesis[n]
            sample = rounded((self.own.sum_behind >> self.state.finer) + residual, STEP_FRAC)
            self.state.decoded[n] = limit(sample + self.own.first, self.layout.input_bits)
            self.state.differences[n] = ((residual - self.own.last_residual) << self.state.finer) + predicted
            self.own.last_residual = residual
