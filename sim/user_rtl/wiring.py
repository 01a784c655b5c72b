"""The wires between a core's pins and a user's ports, bit by bit and in no particular language.

The adapter's templates add the little that needs a clock. They and these wires meet at a few nets:

    offered       The bench has a sample for the design.
    design_ready  The design can take it.
    first         This is the first of the cycles for which `--every` holds the sample.
    due           This is the last of them, in which the bench may count the sample as taken.
    index         The number of the sample.
    design_clk    The design's clock, which stops between samples if the design is free-running.
    clock_enable  With a clock gate, `idle` was low before this edge.
    design_valid  The design has an output.
    was_valid     It had one in the cycle before, which matters only if `pulses` says that its rise is the output.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.ports import Port
from ecgrtl.sim.user_rtl.pin_map import INDEX, Link, PinMap, constant

INDEX_BITS = 64

#: The pins that take more than a plain wire.
_STREAM_PIN = re.compile(r"\w+_t(data|valid)|s_\w+_tready")


class Bit(NamedTuple):
    net: str  #: A pin of the core, the net on a port of the design, or a net of the adapter's own.
    place: int = 0
    inverted: bool = False


#: A bit, and the bits whose AND drives it. The AND of none is 1.
Wire = tuple[Bit, Sequence[Bit]]


def _tied(bit: Bit, level: int) -> Wire:
    return bit._replace(inverted=bit.inverted == bool(level)), []


class Wiring:
    def __init__(self, pins: PinMap, pulses: bool = False, gated: bool = False) -> None:
        self.pins, self.pulses, self._core = pins, pulses, pins.core
        ports = dict.fromkeys(link.port for link in pins.links)
        #: The net on each port. They are numbered, so that no name of the user's can clash with a pin.
        self.nets = {port: f"port{number}" for number, port in enumerate(ports)}
        #: With a clock gate, the same for a twin of the design. It shares every input but the clock.
        self.twin_nets = {
            link.port: self.nets[link.port] + "_twin" * (link.port.direction == "output" or link.pin == "clk")
            for link in pins.links
            if gated
        }
        inputs = [port for port in self._core.inputs if port in self._core.ports]
        with_valid = [port.name for port in inputs if pins.port_of(f"{port.name}_tvalid")]
        self.free_running = bool(inputs) and not with_valid
        if with_valid and len(with_valid) < len(inputs):
            raise InputError(f"{with_valid[0]} has a tvalid, so every other input needs one too, or the same one")

    def wires(self) -> Iterator[Wire]:
        for stream in self._core.ports:
            yield from self._data(stream)
            yield from self._input_handshake(stream) if stream.is_input else self._output_handshake()
        for link in self.pins.links:
            if not _STREAM_PIN.match(link.pin):
                yield from (self._other(link, place) for place in range(link.port.width))
            if link.pin == "clk" and self.twin_nets:
                yield Bit(self.twin_nets[link.port], 0, link.inverted), [Bit("design_clk")]

    def _other(self, link: Link, place: int) -> Wire:
        if (value := constant(link.pin)) is not None:
            return _tied(self._bit(link, place), value >> place & 1)
        if link.pin == INDEX and place >= INDEX_BITS:
            return _tied(self._bit(link, place), 0)
        if link.pin == "clk":
            return self._bit(link), [Bit("design_clk"), *[Bit("clock_enable")] * bool(self.twin_nets)]
        return self._joined(link, place, Bit(link.pin, place))

    def _bit(self, link: Link, place: int = 0) -> Bit:
        return Bit(self.nets[link.port], place, link.inverted)

    def _joined(self, link: Link, place: int, pin: Bit) -> Wire:
        return (self._bit(link, place), [pin]) if link.port.direction == "input" else (pin, [self._bit(link, place)])

    def _data(self, stream: Port) -> Iterator[Wire]:
        """Each field has a port of its own, or they lie in one: in whole bytes as in the core, or with no gaps."""
        pin = f"{stream.name}_tdata"
        whole, packed_at = self.pins.port_of(pin), 0
        if whole and whole.port.width == stream.width:
            yield from (self._joined(whole, place, Bit(pin, place)) for place in range(stream.width))
            return
        for name, word, offset, width in stream.layout():
            if not (link := whole or self.pins.port_of(f"{pin}.{name}")):
                yield from (_tied(Bit(pin, offset + place), 0) for place in range(width))
                continue
            low, bits = (packed_at, word.bits) if whole and len(stream.fields) > 1 else (0, link.port.width)
            packed_at += bits
            yield from (self._joined(link, low + place, Bit(pin, offset + place)) for place in range(bits))
            for place in () if stream.is_input else range(offset + bits, offset + width):
                sign = self._bit(link, low + bits - 1)
                yield (Bit(pin, place), [sign]) if word.signed else _tied(Bit(pin, place), 0)

    def _sharing(self, stream: Port) -> list[str]:
        """The inputs whose valid is the same port as that of `stream`. They are offered and taken together."""
        links = {port.name: self.pins.port_of(f"{port.name}_tvalid") for port in self._core.inputs}
        valids = {name: link and link.port for name, link in links.items()}
        return [name for name, port in valids.items() if port == valids[stream.name]]

    def _input_handshake(self, stream: Port) -> Iterator[Wire]:
        sharing, valid = self._sharing(stream), self.pins.port_of(f"{stream.name}_tvalid")
        offered = [Bit(f"{name}_tvalid") for name in sharing]
        readies = [self._bit(link) for name in sharing if (link := self.pins.port_of(f"{name}_tready"))]
        partners = [bit for bit in offered if bit.net != f"{stream.name}_tvalid"]
        samples = self._core.inputs[0].name
        if stream.name == samples:
            yield from ((Bit("offered"), offered), (Bit("design_ready"), readies))
        if valid and stream.name == sharing[0]:
            yield self._bit(valid), [Bit("offered"), Bit("first")] if samples in sharing else offered
        yield Bit(f"{stream.name}_tready"), [*([Bit("due")] if samples in sharing else readies), *partners]

    def _output_handshake(self) -> Iterator[Wire]:
        """A design with no valid is read as each sample is taken, and a free-running one only while it is clocked."""
        valid = self.pins.port_of("m_axis_tvalid")
        yield Bit("design_valid"), [self._bit(valid)] if valid else [Bit("due"), Bit("rst", inverted=True)]
        clocked = [Bit("offered")] if self.free_running or not valid else []
        rising = [Bit("was_valid", inverted=True)] if self.pulses else []
        yield Bit("m_axis_tvalid"), [Bit("design_valid"), *clocked, *rising]
