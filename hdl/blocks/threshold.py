"""Comparators with constant thresholds."""

from collections.abc import Sequence

from amaranth import Const, Mux, Value


def at_least(value: Value, constant: int) -> Value:
    """Test an unsigned `value` ≥ `constant` in plain gates. The >= operator takes a carry chain and twice the area."""
    reached = Const(1)
    for place, bit in enumerate(value):
        reached = bit & reached if (constant >> place) & 1 else bit | reached
    return Const(0) if constant >> len(value) else reached


def rank(value: Value, steps: Sequence[int]) -> Value:
    """Count how many of the ascending thresholds `steps` an unsigned `value` reaches."""
    result = Const(0)
    for number, step in enumerate(steps, 1):
        result = Mux(at_least(value, step), number, result)
    return result
