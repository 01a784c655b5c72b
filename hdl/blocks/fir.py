"""An FIR filter with constant taps, made of shifts and adders."""

from collections.abc import Iterator

from amaranth import Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.blocks.wavelets import Taps
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.streams import fires, pipeline, words


def signed_digits(constant: int) -> Iterator[tuple[int, int]]:
    """(±1, shift) pairs that sum to `constant`: its canonical signed digits, which are the fewest possible."""
    shift = 0
    while constant:
        if constant & 1:
            digit = 2 - (constant & 3)
            yield digit, shift
            constant -= digit
        constant >>= 1
        shift += 1


def add_multiple(total: Value, value: Value, constant: int) -> Value:
    """`total` + `constant` · `value`, without a multiplier."""
    for digit, shift in signed_digits(constant):
        total = total + value.shift_left(shift) if digit > 0 else total - value.shift_left(shift)
    return total


class Fir(wiring.Component):
    """`o` is the exact sum of `taps` times the latest words of `i`.

    It has the transposed form, so the longest path is one tap however many there are.
    """

    latency = 1

    def __init__(self, taps: Taps, data: QFormat) -> None:
        self._taps, self._data = taps.codes, data
        super().__init__({"i": In(words(data)), "o": Out(words(taps.sum_format(data)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pipeline(m, self.i, self.o)
        later_taps = 0
        for index, tap in reversed(list(enumerate(self._taps))):
            reach = self._data.range.filtered(self._taps[index:])
            partial_sum = Signal(signed(reach.bits), name=f"partial_sum{index}")
            with m.If(fires(self.i)):
                m.d.sync += partial_sum.eq(add_multiple(later_taps, self.i.payload, tap))
            later_taps = partial_sum
        m.d.comb += self.o.payload.eq(later_taps)
        return m
