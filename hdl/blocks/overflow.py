"""Assignments that must lose no bit. `ecgrtl prove` proves their assertions, and exported Verilog has none."""

from amaranth import Assert, Module, Signal, Value


def assign_exact(m: Module, target: Signal, value: Value, domain: str = "sync") -> None:
    """Assign `value` to `target`, and assert that it fits whenever the assignment takes place."""
    value, bits = Value.cast(value), len(target)
    if target.shape().signed:
        sign_and_above = value[bits - 1 :]
        fits = ~sign_and_above.any() | (sign_and_above.all() & value.shape().signed)
    else:
        fits = ~value[bits:].any() & (value >= 0)
    m.d[domain] += [target.eq(value), Assert(fits, f"{getattr(target, 'name', 'a word')} overflows", src_loc_at=1)]
