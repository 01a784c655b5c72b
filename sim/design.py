"""The design under test: generated, or the user's own file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.files import decode_source
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.sim.trial import Design


def generated_design(core: Core[Any]) -> Design:
    return Design(to_verilog(core.spec), core.module_name, core.inputs, core.output, core.latency)


def on_bench(core: Core[Any], design: Design) -> Design:
    """`design` within the core's harness, if it has one."""
    if harness := core.harness(design.module):
        return replace(design, verilog=f"{design.verilog}\n{harness.verilog}", module=harness.module)
    return design


def _modules(verilog: str) -> dict[str, str]:
    code = re.sub(r"//[^\n]*|/\*.*?\*/", " ", verilog, flags=re.DOTALL)
    return dict(re.findall(r"\bmodule\s+(\w+)(.*?)\bendmodule\b", code, flags=re.DOTALL))


def _check_pins(core: Core[Any], path: Path, module: str, body: str) -> None:
    """Catch the usual slips early. A simulator would report them obscurely, or quietly cut a port to fit."""
    for name, _, width in core.pins():
        if not re.search(rf"\b{name}\b", body):
            raise InputError(f"module {module} in {path} has no port {name}, which the {core.spec.core} core has")
        declared = re.search(rf"\b(?:input|output)\b[\w\s]*\[\s*(\d+)\s*:\s*0\s*\]\s*{name}\b", body)
        if declared and int(declared[1]) + 1 != width:
            raise InputError(
                f"{name} is {int(declared[1]) + 1} bits wide in {path}, but {width} at this spec. "
                "Give the --set or --config that the file was generated with."
            )


def design_from_file(core: Core[Any], path: Path) -> Design:
    """The module named as the core is, or else the only one with the core's ports."""
    verilog = decode_source(path.read_bytes())
    modules = _modules(verilog)
    tops = [name for name, body in modules.items() if "s_axis_tdata" in body]
    module = core.module_name if core.module_name in modules else tops[0] if len(tops) == 1 else None
    if module is None:
        raise InputError(f"{path} has no module {core.module_name}, nor exactly one other with s_axis ports")
    _check_pins(core, path, module, modules[module])
    return Design(verilog, module, core.inputs, core.output, core.latency, system_verilog=path.suffix == ".sv")
