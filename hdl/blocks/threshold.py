"""Comparing with constants."""

from collections.abc import Sequence

from amaranth import Const, Mux, Value


def at_least(value: Value, constant: int) -> Value:
    """Unsigned `value` ≥ `constant`, as plain gates. Written with >=, it takes a carry chain and twice the area."""
    reached = Const(1)
    for place, bit in enumerate(value):
        reached = bit & reached if (constant >> place) & 1 else bit | reached
    return Const(0) if constant >> len(value) else reached


def rank(value: Value, steps: Sequence[int]) -> Value:
    """How many of the rising `steps` an unsigned `value` reaches."""
    result = Const(0)
    for number, step in enumerate(steps, 1):
        result = Mux(at_least(value, step), number, result)
    return result
