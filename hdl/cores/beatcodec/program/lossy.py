"""Coding a block of a lossy lead: its approximation, and then its details from the coarsest to the finest."""

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.hdl.cores.beatcodec.program.lms import Predictors
from ecgrtl.hdl.cores.beatcodec.program.state import PAGE_NUMBER, SET, State
from ecgrtl.hdl.cores.beatcodec.program.transform import Transform
from ecgrtl.hdl.engine.language import Memory, address, bit_length, copy, limit, sign

NEWEST = c.SYNTHESIS_HISTORY  #: Where a block's first value goes in a line of values.

#: Four signs, each from −1 to 1, are the digits of a number in base 3. Adding 1 to each digit makes it count from 0.
SIGNS_OFFSET = sum(3**place for place in range(4))


class Lossy:
    def __init__(self, state: State, transform: Transform, lms: Predictors, memory: Memory) -> None:
        self.state, self.own, self.layout, self.transform, self.lms = state, state.own, state.layout, transform, lms
        self.value = memory.word()  #: What `code_value` has just coded.

    def code_block(self) -> None:
        self.transform.analyse()
        step = limit(self.own.step, self.layout.factor_bits)
        self.lms.least_power = step * step + c.LEAST_POWER
        self.lms.rate_shift = c.LOSSY_RATE_SHIFT
        self.code_approximation()

        self.lms.set = self.lms.weight_set = self.own.filter_size
        page = c.FIRST_DETAIL_PAGE * PAGE_NUMBER
        lines = self.layout.levels * self.own.level_size
        count = 1
        width = self.layout.block
        while lines:
            parents = address(self.own.values, lines)
            lines -= self.own.level_size
            self.code_details(page, lines, width, count)
            copy(parents, parents + max(count >> 1, 1), NEWEST)
            self.transform.synthesise(lines, count)
            page += PAGE_NUMBER
            width >>= 1
            count *= 2
        copy(address(self.own.values), address(self.own.values, self.layout.block >> 1), NEWEST)
        self.transform.restore()

    def code_approximation(self) -> None:
        self.lms.place = self.lms.set = self.lms.weight_set = 0
        lines = self.layout.levels * self.own.level_size
        last = self.own.values[lines + (NEWEST - 1)]
        before_last = self.own.values[lines + (NEWEST - 2)]
        size = 2 * abs(last) + abs(before_last) + abs(self.own.values[lines + (NEWEST - 3)]) + self.state.neighbour[0]
        rank = min(bit_length(((size >> 1) + 1) >> 1), c.APPROXIMATION_RANKS - 1)
        chosen = self.activity(7 * self.layout.block // 2, self.layout.block) + c.ACTIVITY_RANKS * rank
        context = chosen * SET + 3 * sign(last) + sign(before_last) + (c.APPROXIMATION_SIGNS + 4)
        decoded = self.code_value(context, self.own.previous, self.own.analysis[lines + c.HISTORY])
        self.own.previous = self.own.synthesis[lines + 2 * NEWEST] = decoded
        self.own.values[lines + NEWEST] = self.value

    def code_details(self, page: int, lines: int, width: int, count: int) -> None:
        """Code a block's details at one level, where each stands for `width` samples."""
        parents = lines + (self.own.level_size + NEWEST - 3)
        if count == 1:
            parents += 2
        mask = count * c.RING_BLOCKS - 1
        for n in range(count):
            self.lms.place = count + n
            at = lines + n
            last = self.own.values[at + (NEWEST - 1)]
            before_last = self.own.values[at + (NEWEST - 2)]
            parent = ((n + 1) >> 1) + parents
            left = self.own.values[parent]
            right = self.own.values[parent + 1]
            size = 2 * (abs(last) + abs(left) + self.state.neighbour[self.lms.place]) + abs(before_last) + abs(right)
            signs = 3 * (3 * (3 * sign(last) + sign(before_last)) + sign(left)) + sign(right)
            rank = min(bit_length((size + 1) >> 1), c.DETAIL_RANKS - 1)
            chosen = self.activity((n + c.SYNTHESIS_HISTORY) * width, width) + c.ACTIVITY_RANKS * rank
            context = chosen * SET + page + signs + (c.DETAIL_SIGNS + SIGNS_OFFSET)
            decoded = self.code_value(context, 0, self.own.details[((self.state.block * count + n) & mask) + lines])
            self.own.synthesis[at + n + (self.own.level_size + 2 * NEWEST + 1)] = decoded
            self.own.values[at + NEWEST] = self.value

    def activity(self, start: int, width: int) -> int:
        first = (self.state.block - c.DELAY_BLOCKS) * self.layout.block + start
        after = self.own.activity[(first + width + (1 - c.LEAD_IN // 2)) & (c.RING_BLOCKS * self.layout.block - 1)]
        before = self.own.activity[(first - (1 + c.LEAD_IN // 2)) & (c.RING_BLOCKS * self.layout.block - 1)]
        moved = (after - before) >> self.state.finer
        if moved <= self.own.step >> 2:
            return 0
        return (moved > self.own.step) + (moved > 4 * self.own.step) + 1

    def code_value(self, context: int, base: int, given: int) -> int:
        """Predict a coefficient, code the steps by which that is out, and learn from it. Returns it as decoded."""
        expected = self.lms.predict_across() + base
        if self.lms.place < 2:
            expected += self.lms.predict_along()
        expected = limit(expected, self.layout.coefficient_bits)
        decoded = limit(self.quantise(given - expected) + expected, self.layout.coefficient_bits)
        self.state.code(context, self.value)
        if self.state.several_leads:
            self.state.neighbour[self.lms.place] = abs(self.value)
            self.lms.learn_across(decoded - base)
        if self.lms.place < 2:
            self.lms.learn_along(decoded - base, decoded - expected)
        return decoded

    def quantise(self, error: int) -> int:
        """Leaves the number of steps in `value`, by long division, and returns what they decode to."""
        self.value = 0
        dividend = remainder = abs(error) + ((c.ROUNDING_EIGHTHS * self.own.step) >> 3)
        if remainder < self.own.step:
            return 0
        divisor = self.own.step
        while divisor <= remainder:
            divisor *= 2
        while divisor != self.own.step:
            divisor >>= 1
            self.value *= 2
            if remainder >= divisor:
                remainder -= divisor
                self.value += 1
        direction = sign(error)
        self.value *= direction
        return (dividend - remainder + (self.own.step >> c.CENTROID_SHIFT)) * direction
