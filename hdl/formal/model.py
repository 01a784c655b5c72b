"""A flagged core as an SMT transition system."""

from dataclasses import dataclass
from typing import Any

from amaranth.back import rtlil

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.formal.flags import Flag, Flagged
from ecgrtl.hdl.synth.tools import run_yosys

#: Brings a flat design into the form that `write_smt2` takes.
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
    design = rtlil.convert(flagged.fragment, name="model", ports=ports, emit_src=False)
    script = "read_rtlil model.il", "proc -norom", "flatten", *FOR_SMT, "hierarchy -top model", "write_smt2 model.smt2"
    folder = run_yosys(script, {"model.il": design})
    return Model((folder / "model.smt2").read_text(), tuple(flagged.flags), ("rst", *inputs), flagged.wrapping)
