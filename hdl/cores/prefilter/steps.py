"""The prefilter's arithmetic, as steps of one accumulator."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import zip_longest
from typing import NamedTuple

from ecgrtl.golden.prefilter.spec import PrefilterSpec


class Op(IntEnum):
    """The operation of one step. The last four read the accumulator, and then clear it."""

    ADD = 0
    SUBTRACT = 1
    DOUBLE = 2
    DOUBLE_IF_FAST = 3
    TAKE = 4
    KEEP_HUM = 5
    GIVE = 6
    LEAK = 7


class Step(NamedTuple):
    op: Op
    term: int = 0  #: What is added or subtracted, as a place in `Taps`.


_SIGNAL, _NEWEST_HUM = 0, 3


def _signed_digits(value: int) -> Iterator[int]:
    """Write a number in canonical signed digits, the lowest first."""
    while value:
        digit = 2 - (value & 3) if value & 1 else 0
        yield digit
        value = (value - digit) >> 1


def _weighted_sum(weights: Sequence[float]) -> Iterator[Step]:
    """List the steps of a weighted sum, by Horner's rule over the digits of all the weights at once."""
    places = list(zip_longest(*(_signed_digits(int(weight)) for weight in weights), fillvalue=0))
    for place, digits in enumerate(reversed(places)):
        if place:
            yield Step(Op.DOUBLE)
        yield from (Step(Op.ADD if digit > 0 else Op.SUBTRACT, term) for term, digit in enumerate(digits) if digit)


def steps(spec: PrefilterSpec) -> list[Step]:
    """List the steps that filter one sample."""
    notch = [*_weighted_sum(spec.tap_codes), Step(Op.KEEP_HUM)]
    output = [Step(Op.ADD, _SIGNAL), Step(Op.SUBTRACT, _NEWEST_HUM), Step(Op.GIVE)]
    leak = [*_weighted_sum([-spec.leak_code]), *[Step(Op.DOUBLE_IF_FAST)] * spec.fast_octaves, Step(Op.LEAK)]
    return [Step(Op.TAKE), *notch, *output, *leak]
