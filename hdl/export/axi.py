"""A core behind AXI4-Stream pins."""

from typing import Any

from amaranth import Module, Value
from amaranth.hdl import Fragment
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.assertions import without_assertions
from ecgrtl.hdl.ports import Port


class AxiTop(wiring.Component):
    """The top of the Verilog module. It is wires only. The core keeps its `assertions` unless told otherwise."""

    def __init__(self, core: Core[Any], assertions: bool = True) -> None:
        self._core, self._assertions = core, assertions
        pins = (pin for pin in core.pins() if pin[0] not in ("clk", "rst"))
        super().__init__({name: (In if flow == "input" else Out)(width) for name, flow, width in pins})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        component = self._core.component()
        m.submodules.core = component if self._assertions else without_assertions(Fragment.get(component, platform))
        for port in self._core.ports:
            stream = getattr(component, port.member)
            outside_ready = getattr(self, f"{port.name}_tready")
            m.d.comb += outside_ready.eq(stream.ready) if port.is_input else stream.ready.eq(outside_ready)
            for outside, inside in self._forward_signals(port, stream):
                m.d.comb += inside.eq(outside) if port.is_input else outside.eq(inside)
        for name, flow, _ in self._core.wires:
            outside, inside = getattr(self, name), getattr(component, name)
            m.d.comb += inside.eq(outside) if flow == "input" else outside.eq(inside)
        return m

    def _forward_signals(self, port: Port, stream: Any) -> list[tuple[Value, Value]]:
        pairs = [(getattr(self, f"{port.name}_tvalid"), stream.valid)]
        tdata, payload = getattr(self, f"{port.name}_tdata"), stream.payload
        for name, _, offset, width in port.layout():
            field = payload[name] if isinstance(payload, data.View) else payload
            pairs.append((tdata[offset : offset + width], field))
        if port.has_last:
            pairs.append((getattr(self, f"{port.name}_tlast"), payload.last))
        return pairs
