"""Coding a block of a lossless lead."""

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.codec.spec import STEP_FRAC
from ecgrtl.hdl.cores.beatcodec.program.lms import Predictors
from ecgrtl.hdl.cores.beatcodec.program.state import PAGE_NUMBER, SET, State
from ecgrtl.hdl.cores.beatcodec.program.templates import Templates
from ecgrtl.hdl.engine.language import (
    address,
    bit_length,
    limit,
    rounded,
)


class Lossless:
    def __init__(self, state: State, templates: Templates, lms: Predictors) -> None:
        self.state, self.own, self.layout, self.templates, self.lms = state, state.own, state.layout, templates, lms

    def code_block(self) -> None:
        block = self.state.block - c.DELAY_BLOCKS
        self.lms.rate_shift = min((bit_length(block) >> 1) + c.FASTEST_RATE_SHIFT, c.SLOWEST_RATE_SHIFT)
        self.lms.least_power = c.LEAST_POWER
        self.lms.set = 0
        self.templates.read(address(self.own.predicted), self.state.behind())
        start = (block * self.layout.block) & (self.state.ring - 1)
        for n in range(self.layout.block):
            self.lms.place = n
            template = self.own.predicted[n] >> self.state.finer
            self.own.inputs[0] = limit(template, self.layout.factor_bits)
            self.lms.weight_set = (2 * abs(template) > self.own.mean) * self.own.filter_size
            prediction = self.lms.predict_across() + self.lms.predict_along() + template
            expected = limit(rounded(prediction, STEP_FRAC) + self.own.previous, self.layout.input_bits + 1)
            sample = self.own.samples[start + n]
            self.state.code(self.context(prediction), sample - expected)
            self.state.decoded[n] = sample + self.own.first

            difference = (sample - self.own.previous) << STEP_FRAC
            self.state.differences[n] = difference << self.state.finer
            self.own.previous = sample
            most = limit((self.own.mean >> 1) + c.ERROR_ROOM, self.layout.factor_bits)
            error = max(min(difference - prediction, most), -most)
            self.own.last_error = abs(error)
            self.own.mean += self.own.last_error - (self.own.mean >> c.MEAN_SHIFT)
            self.lms.learn_along(difference - template, error)
            if self.state.several_leads:
                self.lms.learn_across(difference - template)
                self.state.neighbour[n] = self.own.last_error

    def context(self, prediction: int) -> int:
        size = ((3 * self.own.mean) >> 5) + (self.own.last_error >> 2) + (abs(prediction) >> 4)
        size = limit(size + (self.state.neighbour[self.lms.place] >> 3) + 3, self.layout.factor_bits)
        chosen = min(bit_length(size * size) - 4, c.LOSSLESS_SETS - 1)
        quarter = ((prediction + (1 << (STEP_FRAC - 1))) >> (STEP_FRAC - 2)) & 3
        return chosen * SET + (chosen & ~3) + quarter + (c.LOSSLESS_PAGE * PAGE_NUMBER + c.LOSSLESS_SIGNS)
