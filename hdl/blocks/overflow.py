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
    # A field of a struct has no name of its own.
    (signal,) = target._lhs_signals()
    check = Assert(fits, f"{signal.name} overflows", src_loc_at=1)
    check.target = target  # For the range analysis, which needs its width.
    m.d[domain] += [target.eq(value), check]
