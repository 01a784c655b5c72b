"""The design under test: generated, or the user's own files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgrtl.golden.support.errors import InputError, unknown_name
from ecgrtl.golden.support.files import decode_source
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.sim.backends.ghdl import VhdlDesign
from ecgrtl.sim.trial import Design
from ecgrtl.sim.user_rtl.adapter import ADAPTER, verilog_adapter, vhdl_adapter
from ecgrtl.sim.user_rtl.pin_map import PinMap
from ecgrtl.sim.user_rtl.verilog import Sources
from ecgrtl.sim.user_rtl.vhdl import VhdlSources

_VHDL_SUFFIXES = (".vhd", ".vhdl")
_UNCHECKED_WITHOUT = {
    "m_axis_tready": "back-pressure, for the design has no m_axis_tready",
    "m_axis_tlast": "m_axis_tlast",
}


def generated_design(core: Core[Any]) -> Design:
    design = Design(to_verilog(core), core.module_name, core.inputs, core.output, core.latency)
    if not core.packaging.active_low:
        return design
    pins = ", ".join(f"{flow} wire [{width - 1}:0] {name}" for name, flow, width in core.pins())
    links = ", ".join(".rst_n(!rst)" if name == "rst" else f".{name}({name})" for name, *_ in core.pins())
    adapter = f"module {ADAPTER}({pins.replace('[0:0] ', '')});\n  {design.module} dut({links});\nendmodule\n"
    return replace(design, verilog=design.verilog + adapter, module=ADAPTER)


def on_bench(core: Core[Any], design: Design) -> Design:
    """`design` within the core's harness, if it has one."""
    if harness := core.harness(design.module):
        return replace(design, verilog=f"{design.verilog}\n{harness.verilog}", module=harness.module)
    return design


def _read(verilog: Sequence[Path], vhdl: Sequence[Path]) -> Sources | VhdlSources:
    if absent := [path for path in (*verilog, *vhdl) if not path.is_file()]:
        raise InputError(f"{absent[0]} is not a file")
    if misplaced := [path for path in verilog if path.suffix.lower() in _VHDL_SUFFIXES]:
        raise InputError(f"{misplaced[0]} is VHDL; give it with --vhdl")
    if verilog and vhdl:
        raise InputError("no simulator here runs both Verilog and VHDL; check the parts alone, with --stage")
    files = list({path.resolve(): path for path in (*verilog, *vhdl)}.values())
    return VhdlSources(files) if vhdl else Sources([(path, decode_source(path.read_bytes())) for path in files])


def _top_module(core: Core[Any], sources: Sources | VhdlSources, top: str | None, data_port: str) -> str:
    """The module named as the core is, or else the only one with its data port, or else the only one on top."""
    modules = sources.modules()
    if top:
        alike = [name for name in modules if name.lower() == top.lower()]
        if top not in modules and len(alike) != 1:
            raise unknown_name("module", top, modules)
        return top if top in modules else alike[0]
    if core.module_name in modules:
        return core.module_name
    ports = {name: [port.name for port in sources.ports(name)] for name in modules}
    with_data = [name for name in modules if data_port in ports[name]]
    on_top = [name for name in sources.roots() if ports[name]]
    for candidates in ([name for name in on_top if name in with_data], with_data, on_top):
        if len(candidates) == 1:
            return candidates[0]
    found = f"Choose one of {', '.join(modules)} with --top." if modules else "It has no module at all."
    raise InputError(f"the design has no module {core.module_name}, nor just one that could be the top. {found}")


def user_design(
    core: Core[Any],
    verilog: Sequence[Path] = (),
    vhdl: Sequence[Path] = (),
    top: str | None = None,
    pins: Mapping[str, str] | None = None,
) -> Design:
    """The user's files, behind an adapter unless they are Verilog whose ports are the core's pins already."""
    pins, data_pin = pins or {}, f"{core.inputs[0].name}_tdata"
    if core.packaging.active_low:
        pins = {"rst": "!rst_n", **pins}
    sources = _read(verilog, vhdl)
    if isinstance(sources, VhdlSources) and not top:
        sources.require_all_roots()
    module = _top_module(core, sources, top, pins.get(data_pin, data_pin))
    sources.require_complete(module)
    pin_map = PinMap(core, module, sources.ports(module), pins)

    absent = [pin for pin, *_ in core.pins() if pin in _UNCHECKED_WITHOUT and not pin_map.port_of(pin)]
    design = Design(
        "",
        ADAPTER,
        core.inputs,
        replace(core.output, has_last=False) if "m_axis_tlast" in absent else core.output,
        core.latency,
        back_pressure="m_axis_tready" not in absent,
        unchecked=tuple(_UNCHECKED_WITHOUT[pin] for pin in absent),
    )
    if isinstance(sources, VhdlSources):
        return VhdlDesign(**vars(design), library=sources.library, adapter=vhdl_adapter(core, module, pin_map))
    design = replace(design, verilog=sources.as_one_text(), system_verilog=sources.system_verilog)
    as_they_are = {(link.port.name, link.port.direction, link.port.width) for link in pin_map.links} == set(core.pins())
    if as_they_are and not pins and module.isidentifier():
        return replace(design, module=module)
    return replace(design, verilog=design.verilog + verilog_adapter(core, module, pin_map))
