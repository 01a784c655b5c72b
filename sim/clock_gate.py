"""The clock gate that a bench puts before a design, to check its `idle` pin."""

from typing import Any

from ecgrtl.hdl.core import BenchLimits, Core

NEVER_IDLE = "idle stays low although the design has long had nothing to do"


def gate_settings(core: Core[Any], limits: BenchLimits) -> dict[str, Any]:
    """What the gate's Verilog and VHDL are filled in with.

    `idle` must rise within `patience` cycles of the last `tvalid`. It is 0, for no limit, if the core has no
    `m_axis`, since it may then be sending all the while.
    """
    valids = [f"{port.name}_tvalid" for port in core.ports]
    return {"valids": valids, "patience": limits.timeout if core.output in core.ports else 0, "never_idle": NEVER_IDLE}


def verilog_gate(valids: list[str], patience: int, never_idle: str) -> str:
    """Write the lines that drive `clock_enable`, which is latched as in a library's gate. An X stops the clock."""
    lines = ["reg clock_enable = 1;", "always @(clk or idle) if (!clk) clock_enable = idle === 1'b0;"]
    if patience:
        lines += [
            "integer waited = 0;",
            "always @(posedge clk) begin",
            f"  waited <= rst || idle || {' || '.join(valids)} ? 0 : waited + 1;",
            f'  if (waited == {patience}) $error("ecgrtl: {never_idle}");',
            "end",
        ]
    return "".join(f"  {line}\n" for line in lines)
