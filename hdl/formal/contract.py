"""The AXI4-Stream rules, which every core promises for its output and may expect of its inputs."""

from typing import Any

from amaranth import Assert, Assume, Cat, Module, ResetSignal, Signal

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.axi import AxiTop


def contract(core: Core[Any], top: AxiTop) -> Module:
    """Make a monitor that assumes the rules on each input of `top`, and asserts them on its output."""
    m = Module()
    was_reset = Signal(reset_less=True)
    m.d.sync += was_reset.eq(ResetSignal())
    for port in core.ports:
        valid, ready = getattr(top, f"{port.name}_tvalid"), getattr(top, f"{port.name}_tready")
        transfer = Cat(getattr(top, name) for name, *_ in port.pins() if name.endswith(("tdata", "tlast")))
        waiting = Signal()
        held = Signal(len(transfer))
        m.d.sync += [waiting.eq(valid & ~ready), held.eq(transfer)]
        rule = Assume if port.is_input else Assert
        with m.If(waiting & ~ResetSignal()):
            m.d.comb += rule(valid, f"{port.name}_tvalid falls before {port.name}_tready rises")
            m.d.comb += rule(transfer == held, f"{port.name} changes while it waits")
        if not port.is_input:
            m.d.comb += Assert(~(was_reset & valid), f"{port.name}_tvalid is high just after reset")
    return m
