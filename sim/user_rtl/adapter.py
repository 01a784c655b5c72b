"""Wires that give a user's design the pins of a core, in Verilog or in VHDL."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.ports import Port
from ecgrtl.sim.user_rtl.pin_map import LEVELS, Link, PinMap
from ecgrtl.sim.user_rtl.verilog import ModulePort

ADAPTER = "ecgrtl_adapter"


class _Bit(NamedTuple):
    net: str  #: A pin of the core, or the net on a port of the design.
    place: int = 0
    inverted: bool = False


#: A bit, and the bits whose AND drives it. The AND of none is 1.
_Wire = tuple[_Bit, Sequence[_Bit]]


def _nets(pins: PinMap) -> dict[ModulePort, str]:
    """Numbered, so that no name of the user's can clash with a pin."""
    return {port: f"port{number}" for number, port in enumerate(dict.fromkeys(link.port for link in pins.links))}


class _Wiring:
    def __init__(self, core: Core[Any], pins: PinMap) -> None:
        self._core, self._pins, self._nets = core, pins, _nets(pins)

    def wires(self) -> Iterator[_Wire]:
        for stream in self._core.ports:
            yield from self._data(stream)
            if stream.is_input:
                yield from self._input_handshake(stream)
        handshakes = [f"{stream.name}_{part}" for stream in self._core.inputs for part in ("tvalid", "tready")]
        for link in self._pins.links:
            if "_tdata" in link.pin or link.pin in handshakes:
                continue
            for place in range(link.port.width):
                if link.pin in LEVELS:
                    yield self._bit(link, place)._replace(inverted=link.inverted != (link.pin == "0")), []
                else:
                    yield self._joined(link, place, _Bit(link.pin, place))

    def _bit(self, link: Link, place: int = 0) -> _Bit:
        return _Bit(self._nets[link.port], place, link.inverted)

    def _joined(self, link: Link, place: int, pin: _Bit) -> _Wire:
        return (self._bit(link, place), [pin]) if link.port.direction == "input" else (pin, [self._bit(link, place)])

    def _data(self, stream: Port) -> Iterator[_Wire]:
        """Each field has a port of its own, or they lie in one: in whole bytes as in the core, or with no gaps."""
        pin = f"{stream.name}_tdata"
        whole, packed_at = self._pins.port_of(pin), 0
        if whole and whole.port.width == stream.width:
            yield from (self._joined(whole, place, _Bit(pin, place)) for place in range(stream.width))
            return
        for name, word, offset, width in stream.layout():
            link = whole or self._pins.port_of(f"{pin}.{name}")
            assert link
            low, bits = (packed_at, word.bits) if whole and len(stream.fields) > 1 else (0, link.port.width)
            packed_at += bits
            yield from (self._joined(link, low + place, _Bit(pin, offset + place)) for place in range(bits))
            for place in () if stream.is_input else range(offset + bits, offset + width):
                sign = self._bit(link, low + bits - 1)
                yield (_Bit(pin, place), [sign]) if word.signed else (_Bit(pin, place, inverted=True), [])

    def _input_handshake(self, stream: Port) -> Iterator[_Wire]:
        """Streams that share one valid port are offered to the design together, and taken together."""
        valid = self._pins.port_of(f"{stream.name}_tvalid")
        assert valid
        sharing = [link.pin for link in self._pins.links if link.port == valid.port]
        if valid.pin == sharing[0]:
            yield self._bit(valid), [_Bit(pin) for pin in sharing]
        readies = (self._pins.port_of(pin.replace("_tvalid", "_tready")) for pin in sharing)
        partners = [_Bit(pin) for pin in sharing if pin != valid.pin]
        yield _Bit(f"{stream.name}_tready"), [*(self._bit(link) for link in readies if link), *partners]


def _assignments(core: Core[Any], pins: PinMap, indexed: str, one: str, negation: str, both: str) -> list[list[str]]:
    """The two sides of each wire, in a language's own words."""
    scalars = {name for name, _, width in core.pins() if width == 1}

    def name(bit: _Bit) -> str:
        return bit.net if bit.net in scalars else indexed.format(bit.net, bit.place)

    def signed_by(bit: _Bit, value: str) -> str:
        return f"({negation}({value}))" if bit.inverted else value

    return [
        [name(target), signed_by(target, both.join(signed_by(bit, name(bit)) for bit in sources) or one)]
        for target, sources in _Wiring(core, pins).wires()
    ]


def verilog_adapter(core: Core[Any], module: str, pins: PinMap) -> str:
    """The user's names are escaped, so that each is only a name."""
    header = [f"{flow} wire {f'[{width - 1}:0] ' * (width > 1)}{name}" for name, flow, width in core.pins()]
    connections = [f".\\{port.name} ({net})" for port, net in _nets(pins).items()]
    lines = [
        f"module {ADAPTER}({', '.join(header)});",
        *(f"  wire [{port.width - 1}:0] {net};" for port, net in _nets(pins).items()),
        *(f"  assign {left} = {right};" for left, right in _assignments(core, pins, "{}[{}]", "1'b1", "~", " & ")),
        f"  \\{module} dut({', '.join(connections)});",
        "endmodule\n",
    ]
    return "\n".join(lines)


def _associations(port: ModulePort, net: str) -> Iterator[str]:
    """Bit by bit, which suits `signed`, `unsigned` and `std_logic_vector` alike. The leftmost is the highest."""
    if port.indices is None:
        yield f"{port.name} => {net}(0)"
        return
    left, right = port.indices
    for place in range(port.width):
        yield f"{port.name}({right + place if left >= right else right - place}) => {net}({place})"


def vhdl_adapter(core: Core[Any], entity: str, pins: PinMap) -> str:
    header = [
        f"{name}: {flow.removesuffix('put')} std_logic{f'_vector({width - 1} downto 0)' * (width > 1)}"
        for name, flow, width in core.pins()
    ]
    associations = [each for port, net in _nets(pins).items() for each in _associations(port, net)]
    lines = [
        "library ieee; use ieee.std_logic_1164.all;",
        f"entity {ADAPTER} is port({'; '.join(header)}); end;",
        f"architecture wires of {ADAPTER} is",
        *(
            f"  signal {net}: std_logic_vector({p.width - 1} downto 0) := (others => '0');"
            for p, net in _nets(pins).items()
        ),
        "begin",
        *(f"  {left} <= {right};" for left, right in _assignments(core, pins, "{}({})", "'1'", "not ", " and ")),
        f"  dut: entity work.{entity} port map({', '.join(associations)});",
        "end;\n",
    ]
    return "\n".join(lines)
