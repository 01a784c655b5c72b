"""The normalised LMS predictors."""

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.hdl.cores.beatcodec.program.state import State
from ecgrtl.hdl.engine.language import RAM, Memory, address, bit_length, copy, dot, limit, rounded


class Predictors:
    """A value is predicted first `across`, from the earlier leads, and then `along`, from the lead's own past."""

    def __init__(self, state: State, memory: Memory) -> None:
        self.state, self.own, self.layout = state, state.own, state.layout
        word = memory.word
        # The caller sets these: the value's place in the block, the offsets of its sets of weights, and the rate.
        self.place, self.set, self.weight_set, self.rate_shift, self.least_power = (word() for _ in range(5))
        self.across, self.spare = word(), memory.table(c.ORDER)

    def predict_across(self) -> int:
        self.across = 0
        if self.state.several_leads:
            others = address(self.state.across, self.place * self.layout.leads)
            total = dot(address(self.own.cross_weights, self.set), others, self.state.lead)
            self.across = limit(rounded(total, c.WEIGHT_FRAC), self.layout.coefficient_bits)
        return self.across

    def predict_along(self) -> int:
        total = dot(address(self.own.own_weights, self.weight_set), address(self.own.inputs, self.set), c.ORDER + 1)
        return limit(rounded(total, c.WEIGHT_FRAC), self.layout.coefficient_bits)

    def learn_across(self, novel: int) -> None:
        if self.state.several_leads:
            others = address(self.state.across, self.place * self.layout.leads)
            self.adapt(address(self.own.cross_weights, self.set), others, self.state.lead, novel - self.across)
            RAM[others + self.state.lead] = limit(novel, self.layout.factor_bits)

    def learn_along(self, novel: int, error: int) -> None:
        inputs = address(self.own.inputs, self.set)
        self.adapt(address(self.own.own_weights, self.weight_set), inputs, c.ORDER + 1, error)
        # `copy` goes upwards, so the inputs grow older by way of a spare table.
        copy(address(self.spare), inputs + 1, c.ORDER - 1)
        copy(inputs + 2, address(self.spare), c.ORDER - 1)
        RAM[inputs + 1] = limit(novel - self.across, self.layout.factor_bits)

    def adapt(self, weights: int, inputs: int, count: int, error: int) -> None:
        if error:
            gain = limit(error, self.layout.factor_bits) << c.GAIN_SHIFT
            shift = bit_length(dot(inputs, inputs, count) + self.least_power) + self.rate_shift - c.UPDATE_SHIFT
            while count:
                RAM[weights] = limit(rounded(gain * RAM[inputs], shift) + RAM[weights], c.WEIGHT_BITS)
                weights += 1
                inputs += 1
                count -= 1
