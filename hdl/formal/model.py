"""A design and its flags as a transition system for an SMT solver."""

import re
from dataclasses import dataclass
from typing import Any

from amaranth.back import rtlil

from ecgrtl.golden.support.errors import InputError, ToolError
from ecgrtl.hdl.core import Core, Harness
from ecgrtl.hdl.formal.flags import Flag, Flagged
from ecgrtl.hdl.synth.tools import run_yosys

#: These Yosys commands bring a flat design into the form that `write_smt2` takes.
FOR_SMT = "memory_collect", "memory_nordff", "opt_clean", "dffunmap"


@dataclass(frozen=True)
class Model:
    smt: str
    flags: tuple[Flag, ...]
    inputs: tuple[str, ...]
    wrapping: dict[str, str]  #: The overflows that are declared to be intended, and why.


def free_inputs(core: Core[Any]) -> tuple[str, ...]:
    return tuple(name for name, flow, _ in core.pins() if flow == "input" and name not in ("clk", "rst"))


def build_model(core: Core[Any]) -> Model:
    flagged, inputs = Flagged(core), free_inputs(core)
    ports = [*(getattr(flagged.top, name) for name in inputs), *flagged.flags.values()]
    ports += [flagged.top.idle] if core.packaging.idle_pin else []
    design = rtlil.convert(flagged.fragment, name="model", ports=ports, emit_src=False)
    script = "read_rtlil model.il", "proc -norom", "flatten", *FOR_SMT, "hierarchy -top model", "write_smt2 model.smt2"
    folder = run_yosys(script, {"model.il": design})
    return Model((folder / "model.smt2").read_text(), tuple(flagged.flags), ("rst", *inputs), flagged.wrapping)


def build_module_model(core: Core[Any], design: Harness) -> Model:
    """Build the model of Verilog that has the core's pins. Its only flags are those of the handshake."""
    flagged, inputs = Flagged(core, design.module), free_inputs(core)
    ports = [*(getattr(flagged.top, name) for name in (*inputs, "m_axis_tvalid")), *flagged.flags.values()]
    # Yosys takes the language from a flag, and knows no directive for it.
    verilog, is_plain = re.subn(r'`begin_keywords "[\d-]+"|`end_keywords', "", design.verilog)
    script = (
        *("read_rtlil model.il", f"read_verilog {'' if is_plain else '-sv'} design.v", "hierarchy -check -top model"),
        *("proc -norom", "flatten", "delete t:$print t:$check"),
        "setundef -undriven -anyseq",  # An X or a Z may be anything, in any cycle.
        *("opt_clean", "async2sync", *FOR_SMT),
        # The model steps every register once a cycle, which is true only of those on the clock's rising edge.
        "select -assert-none t:$dff w:clk %co:+[CLK] %d t:$dff r:CLK_POLARITY<1 %i %u",
        "write_smt2 model.smt2",
    )
    files = {
        "model.il": rtlil.convert(flagged.fragment, name="model", ports=ports, emit_src=False),
        "design.v": verilog,
    }
    try:
        folder = run_yosys(script, files)
    except ToolError as error:
        if "selection is not empty" in str(error):
            raise InputError("a proof needs every register of the design to be on the rising edge of clk") from None
        raise
    return Model((folder / "model.smt2").read_text(), tuple(flagged.flags), ("rst", *inputs), {})
