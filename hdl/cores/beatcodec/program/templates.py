"""Choosing each beat's template, saying which it is, predicting from it, and updating it."""

from ecgrtl.golden.beatcodec import choices
from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.hdl.cores.beat_engine.matcher import Matcher
from ecgrtl.hdl.cores.beatcodec.program.state import SET, State
from ecgrtl.hdl.engine.language import (
    RAM,
    Memory,
    address,
    bit_length,
    copy,
    limit,
    rounded,
)


class Templates:
    """A block's cursor is the address of the first lead's word of its template, or 0 if no template covers it."""

    def __init__(self, spec: BeatcodecSpec, state: State, matcher: Matcher, memory: Memory) -> None:
        self.state, self.own, self.layout, self.matcher = state, state.own, state.layout, matcher
        self.count = spec.templates
        # What `choose` found for this block.
        self.event, self.chosen, self.source, self.phase = (memory.word() for _ in range(4))

    def start_block(self) -> None:
        """Take up the last R peak that is due, if any. The first lead must be selected."""
        start = self.state.block * self.layout.block
        peak = -1
        while self.state.peaks_out != self.state.peaks_in and (
            self.state.peaks[self.state.peaks_out] <= start + (self.layout.anchor - self.layout.shift)
        ):
            if self.state.peaks[self.state.peaks_out] >= start + self.matcher.half:
                peak = self.state.peaks[self.state.peaks_out]
            self.state.peaks_out = (self.state.peaks_out + 1) & (c.RING_BLOCKS - 1)
        self.event = c.NO_BEAT
        if peak >= 0:
            self.phase = 2 * (start + self.layout.anchor - peak)
            self.choose(peak)
        self.announce()

        now = self.state.block & (c.RING_BLOCKS - 1)
        self.state.past_cursor[now] = 0
        first = self.state.phase >> 1
        if self.state.template >= 0 and first < self.layout.template_length - self.layout.block:
            self.state.past_cursor[now] = self.first_word(self.state.template) + first
            self.state.past_half[now] = self.state.phase & 1
            self.state.past_shift[now] = bit_length(self.state.uses[self.state.template] >> 1) + 1
        self.state.phase = min(self.state.phase + 2 * self.layout.block, 4 * self.layout.template_length)

    def first_word(self, template: int) -> int:
        return address(self.state.templates, template * self.state.template_size)

    def choose(self, peak: int) -> None:
        self.matcher.shift = self.layout.shift
        self.matcher.take(address(self.own.samples), self.state.ring - 1, peak)
        least = energy = self.matcher.energy
        step = self.own.step >> STEP_FRAC
        squared_step = step * step
        if energy <= max(
            choices.LEAST_ENERGY_RATIO * self.matcher.earlier_energy, choices.LEAST_SQUARED_STEPS * squared_step
        ):
            return

        self.source = c.NO_TEMPLATE
        halves = oldest = 0
        for template in range(self.count):
            if self.state.last_used[template] < self.state.last_used[oldest]:
                oldest = template
            if self.state.last_used[template]:
                distance = self.distance(template)
                if template != self.state.template:
                    distance += choices.SWITCHING_PENALTY * squared_step
                if distance < least:
                    least = distance
                    self.source = template
                    halves = self.matcher.halves

        least *= 8
        if least <= choices.ALIKE_EIGHTHS * energy:
            self.state.miss_count = max(min(self.state.miss_count, choices.MOST_MISSES) - 2, 0)
        else:
            self.state.miss_count += 1
            if self.state.miss_count == choices.MOST_MISSES + choices.RETRY_BEATS:
                self.state.miss_count = choices.MOST_MISSES
            if self.state.miss_count > choices.MOST_MISSES:
                return

        self.chosen = self.source
        self.event = c.SAME_TEMPLATE if self.chosen == self.state.template else c.OTHER_TEMPLATE
        if least > choices.NOVEL_EIGHTHS * energy:
            self.event = c.NEW_TEMPLATE
            self.chosen = oldest
            halves &= ~1
        self.phase -= halves
        self.state.last_used[self.chosen] = self.state.block + 1

    def distance(self, template: int) -> int:
        """Match a template with the beat. Its slopes are moving sums of its differences."""
        oldest = self.first_word(template) + (self.layout.anchor - self.matcher.half - self.matcher.span + 1)
        slope = 0
        for n in range(self.matcher.span - 1):
            slope += RAM[oldest + n]
        for n in range(self.matcher.window):
            slope += RAM[oldest + (self.matcher.span - 1)]
            self.matcher.shape[n] = limit(rounded(slope, self.layout.template_frac), self.layout.input_bits + 1)
            slope -= RAM[oldest]
            oldest += 1
        return self.matcher.match()

    def announce(self) -> None:
        expected = self.state.phase - self.state.usual_rr
        late = min(max((expected - 2 * self.layout.shift) >> (self.layout.levels + 1), -c.EVENT_REACH), c.EVENT_REACH)
        self.state.code(late * SET + ((c.EVENT_SETS + c.EVENT_REACH) * SET + c.PLAIN_SIGN), self.event)
        if self.event == c.NO_BEAT:
            return
        side = (late < 0) + 2 * (late > 0)
        guess = min(max(expected, 2 * self.layout.shift), 2 * (self.layout.shift + self.layout.block) - 1)
        self.state.code(side * (SET + 1) + (c.PHASE_SETS * SET + c.PHASE_SIGNS), self.phase - guess)
        if self.state.template >= 0:
            self.state.usual_rr += (expected - self.phase) >> c.RR_SHIFT
        self.state.phase = self.phase
        self.state.template = self.chosen

        if self.event != c.SAME_TEMPLATE:
            self.state.code(c.TEMPLATE_SET * SET + c.PLAIN_SIGN, self.chosen)
        if self.event == c.NEW_TEMPLATE:
            self.state.code(c.TEMPLATE_SET * SET + c.PLAIN_SIGN, self.source + 1)
            target = self.first_word(self.chosen)
            if self.source < 0:
                self.state.clear(self.state.template_size, target)
            else:
                copy(target, self.first_word(self.source), self.state.template_size)
            self.state.uses[self.chosen] = 0
        self.state.uses[self.chosen] = min(self.state.uses[self.chosen] + 1, 1 << c.SLOWEST_UPDATE_SHIFT)

    def read(self, target: int, slot: int) -> None:
        """Put the lead's predicted differences for the block in that slot of the ring at the address `target`."""
        early = self.state.past_cursor[slot]
        if not early:
            self.state.clear(self.layout.block, target)
            return
        early += self.state.lead * self.layout.template_length
        if not self.state.past_half[slot]:
            copy(target, early, self.layout.block)
            return
        end = target + self.layout.block
        while target != end:
            RAM[target] = (RAM[early] + RAM[early + 1]) >> 1
            early += 1
            target += 1

    def update(self) -> None:
        slot = self.state.behind()
        early = self.state.past_cursor[slot]
        if early:
            early += self.state.lead * self.layout.template_length
            shift = self.state.past_shift[slot]
            for n in range(self.layout.block):
                late = early + self.state.past_half[slot]
                half = rounded(self.state.differences[n] - ((RAM[early] + RAM[late]) >> 1), shift)
                RAM[early] = limit(half + RAM[early], self.layout.template_bits)
                RAM[late] = limit(half + RAM[late], self.layout.template_bits)
                early += 1
