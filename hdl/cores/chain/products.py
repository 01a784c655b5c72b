"""The two ways in which a node gets its products: from logic of its own, or from the chain's one multiplier."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, Value, signed

from ecgrtl.golden.fixed.formats import QFormat, Range
from ecgrtl.hdl.blocks.fir import transposed_sum
from ecgrtl.hdl.blocks.moving import delayed
from ecgrtl.hdl.blocks.multiples import split_shift
from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.ram import block_ram
from ecgrtl.hdl.blocks.threshold import at_least

#: A serial filter with more taps than this keeps its delay line in a RAM.
_MOST_REGISTERS = 4

#: A term's factors reach the multiplier one cycle after the term starts. Its product is in the sum two cycles later.
PIPELINE_CYCLES = 2


class Line(NamedTuple):
    """A word, and the taps of an FIR filter on it. The first is that of its present value."""

    name: str
    value: Value
    taps: Sequence[int]
    shift: int = 0  #: How far the filter's sum is shifted to the left.


class Product(NamedTuple):
    first: Value
    second: Value
    subtract: bool = False


def without_common_shift(taps: Sequence[int]) -> tuple[list[int], int]:
    """Divide the taps by the power of two that they all hold, and drop zeros at the end. Also returns the shift."""
    shift = min((split_shift(tap)[1] for tap in taps if tap), default=0)
    length = max((n for n, tap in enumerate(taps) if tap), default=0) + 1
    return [tap >> shift for tap in taps[:length]], shift


class Products(ABC):
    """Builds the sums of products of one node in `m`. They are valid in the cycle in which `step` is high."""

    #: How many cycles the node needs before that one.
    cycles = 0

    def __init__(self, m: Module, step: Value) -> None:
        self._m, self._step = m, step

    @abstractmethod
    def filtered(self, *lines: Line) -> Value:
        """The sum of one or more FIR filters. Their delay lines move on at `step`."""

    @abstractmethod
    def summed(self, *products: Product) -> Value:
        """The sum of some products of two words. The first is added."""


class OwnLogic(Products):
    """Constants become shifts and shared adders, and each product of two words gets a multiplier."""

    def filtered(self, *lines: Line) -> Value:
        sums = []
        for line in lines:
            taps, shift = without_common_shift(line.taps)
            total = transposed_sum(self._m, taps, line.value, QFormat(len(line.value)).range, self._step, line.name)
            sums.append(total.shift_left(shift + line.shift))
        return sum(sums[1:], sums[0])

    def summed(self, *products: Product) -> Value:
        total = products[0].first * products[0].second
        for first, second, subtract in products[1:]:
            total = total - first * second if subtract else total + first * second
        return total


class SharedMultiplier(Products):
    """Offers `first` and `second` to the chain's multiplier, one pair in each cycle of the node's turn.

    Both are zero at all other times. So the multiplier ORs those of every node, and its adder needs no enable.
    """

    def __init__(self, m: Module, step: Value, running: Value, cycle: Value, total: Value) -> None:
        """`cycle` counts from 0 while `running` is high, and `total` is the sum of all the products so far."""
        super().__init__(m, step)
        self._running, self._cycle, self._total = running, cycle, total
        self.first: Value = Const(0, signed(1))
        self.second: Value = Const(0, signed(1))

    def filtered(self, *lines: Line) -> Value:
        if len(lines) == 1 and len(lines[0].taps) > _MOST_REGISTERS:
            taps, shift = without_common_shift(lines[0].taps)
            self.first = self._from_ram(lines[0], max(len(taps), 2))
            self.second = self._in_turn("tap", [Const(tap) for tap in reversed([*taps, 0][: max(len(taps), 2)])])
            return self._total.shift_left(shift + lines[0].shift)
        products = []
        for line in lines:
            value, used = line.value, len(without_common_shift(line.taps)[0])
            for age, tap in enumerate(line.taps[:used]):
                value = delayed(self._m, f"{line.name}{age}", value, 1, self._step) if age else value
                products += [Product(value.shift_left(line.shift), Const(tap))] if tap else []
        return self.summed(*products) if products else Const(0, signed(1))

    def summed(self, *products: Product) -> Value:
        self.first = self._in_turn("first_factor", [each.first for each in products])
        self.second = self._in_turn("second_factor", [-b if subtract else b for _, b, subtract in products])
        return self._total

    def _in_turn(self, name: str, values: Sequence[Value]) -> Signal:
        """Give each value in turn, from cycle 1."""
        self.cycles = len(values) + PIPELINE_CYCLES
        factor = Signal(signed(max(len(value) + (not value.shape().signed) for value in values)), name=name)
        with self._m.If(self._running), self._m.Switch(self._cycle[: self.cycles.bit_length()]):
            for cycle, value in enumerate(values, 1):
                with self._m.Case(cycle):
                    self._m.d.comb += factor.eq(value)
        return factor

    def _from_ram(self, line: Line, length: int) -> Value:
        """Give the last `length` values from cycle 1, oldest first. The newest is written in cycle 0, and read last."""
        m, address_bits = self._m, (length - 1).bit_length()
        m.submodules.delay_line = ram = block_ram(line.value.shape(), 1 << address_bits)
        write = ram.write_port()
        read = ram.read_port()

        # The first value goes to address `length` − 1. Until the RAM has filled, lower addresses stand for zeros.
        oldest = Signal(address_bits)
        filled = Signal()
        place = Signal(address_bits + 1)
        may_wrap("they go round the RAM", oldest, write.addr)
        with m.If(self._step):
            m.d.sync += [oldest.eq(oldest + 1), filled.eq(filled | oldest.all())]
        m.d.comb += [
            place.eq(oldest + self._cycle[:address_bits]),
            write.addr.eq(oldest + (length - 1)),
            write.data.eq(line.value),
            write.en.eq((self._running | self._step) & (self._cycle == 0)),
            read.addr.eq(place[:address_bits]),
            read.en.eq(self._running & ~at_least(self._cycle, length)),
        ]
        is_known = Signal()
        m.d.sync += is_known.eq(read.en & (filled | at_least(place, length - 1)))
        return Mux(is_known, read.data, Const(0, signed(1)))


def range_of_each_partial_sum(line: Line, word: QFormat) -> dict[str, Range]:
    """The worst case of each register that `OwnLogic` builds for a line, by its name."""
    taps, _ = without_common_shift(line.taps)
    return {f"{line.name}{n}": word.range.filtered(taps[n:]) for n in range(1, len(taps))}
