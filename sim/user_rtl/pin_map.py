"""Which port of a user's module is which pin of the core."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecgrtl.golden.support.errors import InputError, InputWarning, unknown_name
from ecgrtl.hdl.core import Core
from ecgrtl.sim.user_rtl.verilog import ModulePort

#: In place of a pin, this gives ports the number of the sample in hand.
INDEX = "index"

#: The pins that a design may lack, if `--map PIN=` says so. It may always lack a `tready`.
_MAY_BE_ABSENT = re.compile(r"rst|\w+_t(valid|last)")


@dataclass(frozen=True)
class Link:
    """One port of the user's, and what it is joined to.

    That is a pin, a field of one such as `m_axis_tdata.rr`, a constant, or `INDEX`.
    """

    pin: str
    port: ModulePort
    inverted: bool = False


class IncompleteMapError(InputError):
    """A pin has no port, or an input has nothing to drive it."""


class WidthError(InputError):
    """A port cannot be its pin, for it has too many bits or too few."""


def constant(pin: str) -> int | None:
    """The value that stands in place of a pin, as in `--map 3000=threshold`, or None if it is a name."""
    if not re.fullmatch(r"-?(\d{1,40}|0x[0-9a-f]{1,40}|0b[01]{1,128})", pin, re.IGNORECASE | re.ASCII):
        return None
    return int(pin) if pin.lstrip("-").isdigit() else int(pin, 0)


def _drives_many(pin: str) -> bool:
    return pin == INDEX or constant(pin) is not None


def parse_map(entries: Sequence[str]) -> dict[str, str]:
    """Read the `PIN=PORT` words that `--map` takes. The ports that share a constant are joined by commas."""
    pins: dict[str, str] = {}
    for entry in entries:
        pin, equals, port = (part.strip() for part in entry.partition("="))
        if not equals or not pin:
            raise InputError(f"--map takes PIN=PORT, such as s_axis_tdata=din, not {entry!r}")
        if pins.get(pin, port) != port and not _drives_many(pin):
            raise InputError(f"--map gives {pin} twice")
        pins[pin] = ",".join(dict.fromkeys([*pins[pin].split(","), *port.split(",")])) if pin in pins else port
    return pins


def find_port(module: str, ports: Sequence[ModulePort], name: str) -> ModulePort:
    """VHDL does not tell capitals from small letters, so a name need only match in any case."""
    alike = [port for port in ports if port.name.lower() == name.lower()]
    if port := next((each for each in alike if each.name == name or len(alike) == 1), None):
        return port
    raise unknown_name(f"port of {module}", name, [each.name for each in ports])


class PinMap:
    """The links between a core's pins and a module's ports.

    A pin that `wanted` leaves out goes to the port of its own name, and one that it gives no name has no port.
    """

    def __init__(self, core: Core[Any], module: str, ports: Sequence[ModulePort], wanted: Mapping[str, str]) -> None:
        self.core, self.module, self.ports, self.wanted = core, module, ports, wanted
        self.directions = {name: direction for name, direction, _ in core.pins()}
        self.widths = {name: {width} for name, _, width in core.pins()}  #: Those that each pin's port may have.
        for stream in core.ports:
            data = f"{stream.name}_tdata"
            for name, word, _, width in stream.layout():
                self.directions[f"{data}.{name}"] = self.directions[data]
                self.widths[f"{data}.{name}"] = set(range(word.bits, width + 1))
            exact = sum(word.bits for word in stream.fields.values())
            self.widths[data] |= set(range(exact, stream.width)) if len(stream.fields) == 1 else {exact}
        if unknown := [pin for pin in wanted if pin not in self.directions and not _drives_many(pin)]:
            raise unknown_name("pin", unknown[0], [*self.directions, INDEX])

        self.links = list(self._named_links())
        by_name = {port.name: port for port in self.spare_ports()}
        self.links += [Link(pin, by_name[pin]) for pin, *_ in core.pins() if pin in by_name and self._is_free(pin)]

    def port_of(self, pin: str) -> Link | None:
        return next((link for link in self.links if link.pin == pin), None)

    def spare_ports(self) -> list[ModulePort]:
        return [port for port in self.ports if all(link.port != port for link in self.links)]

    def missing_pins(self) -> Iterator[str]:
        """The pins that need a port, or a `--map PIN=` to say that there is none."""
        for pin, *_ in self.core.pins():
            fields = [name for name in self.directions if name.startswith(f"{pin}.")]
            if any(map(self.port_of, fields)):
                yield from (name for name in fields if not self.port_of(name))
            elif not (self.port_of(pin) or pin.endswith("_tready") or (pin in self.wanted and self.may_lack(pin))):
                yield pin

    def may_lack(self, pin: str) -> bool:
        return bool(_MAY_BE_ABSENT.fullmatch(pin)) or pin in getattr(self.core, "optional_pins", ())

    def check(self) -> None:
        """Raise an `InputError` unless every link fits, every pin has a port, and every input is driven."""
        for link in self.links:
            self._check_link(link)
        missing = list(self.missing_pins())
        floating = ", ".join(port.name for port in self.spare_ports() if port.direction == "input")
        if floating and not self.wanted and len(self.links) == len(self.core.pins()):
            message = f"nothing drives {floating} of {self.module}; tie a port with --map 0=PORT or --map 1=PORT"
            warnings.warn(message, InputWarning, stacklevel=1)
        elif missing or floating:
            problem = f"has no port {', '.join(missing)}" if missing else f"has inputs that nothing drives: {floating}"
            place = f" in {self.ports[0].place}" if self.ports else ""
            raise IncompleteMapError(
                f"module {self.module}{place} {problem}.\n"
                f"Its ports: {', '.join(map(str, self.ports)) or 'none'}.\n"
                f"The pins of {self.core.spec.core}: {', '.join(pin for pin, *_ in self.core.pins())}."
            )
        for link in self.links:
            self._check_width(link)

    def _is_free(self, pin: str) -> bool:
        return not any(named.partition(".")[0] == pin for named in self.wanted)

    def _named_links(self) -> Iterator[Link]:
        for pin, names in self.wanted.items():
            for name in filter(None, names.split(",") if _drives_many(pin) else [names]):
                yield Link(pin, find_port(self.module, self.ports, name.removeprefix("!")), name.startswith("!"))

    def _check_link(self, link: Link) -> None:
        port, direction = link.port, self.directions.get(link.pin, "input")
        if port.direction != direction:
            raise InputError(f"{port.place}: {port.name} must be an {direction}, to be {link.pin}")
        if not port.width:
            raise InputError(
                f"{port.place}: {port.name} is not a bit or a vector of bits, so the design needs a wrapper that "
                "converts it"
            )
        sharing = [other.pin for other in self.links if other.port == port]
        if len(sharing) > 1 and not all(re.fullmatch(r"s_\w+_t(valid|ready)", pin) for pin in sharing):
            raise InputError(f"--map gives {port.name} to both {sharing[0]} and {sharing[1]}")
        if "." in link.pin and self.port_of(link.pin.partition(".")[0]):
            raise InputError(f"--map gives both {link.pin} and the whole of its pin")

    def _check_width(self, link: Link) -> None:
        port, value = link.port, constant(link.pin)
        if value is not None and not -(1 << port.width - 1) <= value < 1 << port.width:
            raise InputError(f"{port.place}: {port.name} is {port.width} bits wide, and cannot hold {value}")
        if link.pin in self.widths and port.width not in (widths := self.widths[link.pin]):
            allowed = (" to " if len(widths) > 2 else " or ").join(map(str, sorted({min(widths), max(widths)})))
            raise WidthError(
                f"{port.place}: {port.name} is {port.width} bits wide, but {link.pin} takes {allowed} at this spec. "
                "Give the --set, --config or --param that makes them agree."
            )
