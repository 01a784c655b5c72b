"""A module of wires that gives a user's design the pins of a core."""

from collections.abc import Iterator
from typing import Any

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.ports import Port
from ecgrtl.sim.user_rtl.pin_map import LEVELS, Link, PinMap

ADAPTER = "ecgrtl_adapter"


def _net(link: Link) -> str:
    """Escaped, so that any name of the user's is only a name."""
    return f"\\design.{link.port.name} "


def _value(link: Link) -> str:
    return f"~{_net(link)}" if link.inverted else _net(link)


def _drive(link: Link, value: str) -> str:
    return f"assign {_net(link)} = {'~' * link.inverted}({value});"


def _data(stream: Port, pins: PinMap) -> Iterator[str]:
    """Each field has a port of its own, or they lie in one: in whole bytes as in the core, or with no gaps."""
    pin = f"{stream.name}_tdata"
    whole, packed_at, parts = pins.port_of(pin), 0, []
    if whole and whole.port.width == stream.width:
        yield _drive(whole, pin) if stream.is_input else f"assign {pin} = {_value(whole)};"
        return
    for name, word, offset, width in stream.layout():
        link = whole or pins.port_of(f"{pin}.{name}")
        assert link
        low, bits = (packed_at, word.bits) if whole and len(stream.fields) > 1 else (0, link.port.width)
        packed_at += bits
        invert = "~" * link.inverted
        if stream.is_input:
            yield f"assign {_net(link)}[{low} +: {bits}] = {invert}{pin}[{offset} +: {bits}];"
            continue
        sign = f"{invert}{_net(link)}[{low + bits - 1}]" if word.signed else "1'b0"
        parts.append(f"{invert}{_net(link)}[{low} +: {bits}]")
        if width > bits:
            parts.append(f"{{{width - bits}{{{sign}}}}}")
    if parts:
        yield f"assign {pin} = {{{', '.join(reversed(parts))}}};"


def _input_handshake(stream: Port, pins: PinMap) -> Iterator[str]:
    """Streams that share one valid port are offered to the design together, and taken together."""
    valid, ready = pins.port_of(f"{stream.name}_tvalid"), pins.port_of(f"{stream.name}_tready")
    assert valid
    sharing = [link.pin for link in pins.links if link.port == valid.port]
    if valid.pin == sharing[0]:
        yield _drive(valid, " & ".join(sharing))
    readies = [ready, *(pins.port_of(pin.replace("_tvalid", "_tready")) for pin in sharing)]
    own = next((_value(link) for link in readies if link), "1'b1")
    yield f"assign {stream.name}_tready = {' & '.join([own, *(pin for pin in sharing if pin != valid.pin)])};"


def adapter(core: Core[Any], module: str, pins: PinMap) -> str:
    directions = {name: direction for name, direction, _ in core.pins()}
    header = [f"{direction} wire [{width - 1}:0] {name}" for name, direction, width in core.pins()]
    nets = {link.port: _net(link) for link in pins.links}
    lines = [f"wire [{port.width - 1}:0] {net};" for port, net in nets.items()]
    for stream in core.ports:
        lines += _data(stream, pins)
        if stream.is_input:
            lines += _input_handshake(stream, pins)
    handshakes = [f"{stream.name}_{part}" for stream in core.inputs for part in ("tvalid", "tready")]
    for link in pins.links:
        if link.pin in LEVELS:
            lines.append(_drive(link, f"{{{link.port.width}{{1'b{link.pin}}}}}"))
        elif "_tdata" not in link.pin and link.pin not in handshakes:
            is_input = directions[link.pin] == "input"
            lines.append(_drive(link, link.pin) if is_input else f"assign {link.pin} = {_value(link)};")
    connections = ", ".join(f".\\{port.name} ({net})" for port, net in nets.items())
    body = "".join(f"  {line}\n" for line in (*lines, f"\\{module} dut({connections});"))
    return f"module {ADAPTER}({', '.join(header).replace(' [0:0]', '')});\n{body}endmodule\n"
