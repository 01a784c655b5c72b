"""The design under test: generated, or the user's own files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgrtl.golden.errors import InputError, unknown_name
from ecgrtl.golden.files import decode_source
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.sim.trial import Design
from ecgrtl.sim.user_rtl.adapter import ADAPTER, adapter
from ecgrtl.sim.user_rtl.pin_map import PinMap
from ecgrtl.sim.user_rtl.verilog import Sources
from ecgrtl.sim.user_rtl.vhdl import entities, vhdl_as_verilog

_VHDL_SUFFIXES = (".vhd", ".vhdl")


def generated_design(core: Core[Any]) -> Design:
    return Design(to_verilog(core), core.module_name, core.inputs, core.output, core.latency)


def on_bench(core: Core[Any], design: Design) -> Design:
    """`design` within the core's harness, if it has one."""
    if harness := core.harness(design.module):
        return replace(design, verilog=f"{design.verilog}\n{harness.verilog}", module=harness.module)
    return design


def _read(verilog: Sequence[Path], vhdl: Sequence[Path], top: str | None) -> Sources:
    if absent := [path for path in (*verilog, *vhdl) if not path.is_file()]:
        raise InputError(f"{absent[0]} is not a file")
    if misplaced := [path for path in verilog if path.suffix.lower() in _VHDL_SUFFIXES]:
        raise InputError(f"{misplaced[0]} is VHDL; give it with --vhdl")
    verilog, vhdl = (list({path.resolve(): path for path in paths}.values()) for paths in (verilog, vhdl))
    files = [(path, decode_source(path.read_bytes())) for path in verilog]
    if vhdl:
        # A top that is no entity may be a Verilog module above them.
        entity = top if top and (not verilog or top.lower() in entities(vhdl)) else None
        files.append((Path(f"{vhdl[-1]} as Verilog"), vhdl_as_verilog(vhdl, entity)))
    return Sources(files)


def _top_module(core: Core[Any], sources: Sources, top: str | None, data_port: str) -> str:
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
    """The user's files as one text, behind an adapter unless their ports are the core's pins already."""
    pins, data_pin = pins or {}, f"{core.inputs[0].name}_tdata"
    sources = _read(verilog, vhdl, top)
    module = _top_module(core, sources, top, pins.get(data_pin, data_pin))
    sources.require_complete(module)
    pin_map = PinMap(core, module, sources.ports(module), pins)

    text = sources.as_one_text()
    as_they_are = {(link.port.name, link.port.direction, link.port.width) for link in pin_map.links} == set(core.pins())
    if pins or not as_they_are or not module.isidentifier():
        text, module = text + adapter(core, module, pin_map), ADAPTER
    absent = [pin for pin, *_ in core.pins() if pin in ("m_axis_tready", "m_axis_tlast") and not pin_map.port_of(pin)]
    reasons = {"m_axis_tready": "back-pressure, for the design has no m_axis_tready", "m_axis_tlast": "m_axis_tlast"}
    return Design(
        text,
        module,
        core.inputs,
        replace(core.output, has_last=False) if "m_axis_tlast" in absent else core.output,
        core.latency,
        system_verilog=sources.system_verilog,
        back_pressure="m_axis_tready" not in absent,
        unchecked=tuple(reasons[pin] for pin in absent),
    )
