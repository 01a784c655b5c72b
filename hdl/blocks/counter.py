"""A counter that wraps at any length."""

from amaranth import Const, Module, Mux, Signal, Value

from ecgrtl.hdl.blocks.overflow import may_wrap


def count_modulo(m: Module, length: int, step: Value, name: str) -> Value:
    """Build a counter that steps from 0 to `length` − 1 and wraps to 0, with `step` as its enable."""
    if length == 1:
        return Const(0)
    count = Signal(range(length), name=name)
    wraps_by_itself = length == 1 << len(count)
    may_wrap("it counts round", count)
    with m.If(step):
        m.d.sync += count.eq(count + 1 if wraps_by_itself else Mux(count == length - 1, 0, count + 1))
    return count
