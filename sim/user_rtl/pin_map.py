"""Which port of a user's module is which pin of the core."""

import difflib
import re
import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecgrtl.golden.support.errors import InputError, InputWarning, unknown_name
from ecgrtl.hdl.core import Core
from ecgrtl.sim.user_rtl.verilog import ModulePort

#: In place of a pin, these tie ports of the user's low or high.
LEVELS = ("0", "1")

#: What a port that plays each part is often called.
_USUAL_NAMES = {
    "clk": "cl(oc)?k",
    "rst": "re?se?t|clr|clear",
    "tvalid": "va?li?d|stb|strobe|en|dv",
    "tready": "re?a?dy|ack",
    "tlast": "last|eo[fp]",
}


@dataclass(frozen=True)
class Link:
    """A pin, a field of one such as `m_axis_tdata.rr`, or one of `LEVELS`; and the user's port for it."""

    pin: str
    port: ModulePort
    inverted: bool = False


def parse_map(entries: Sequence[str]) -> dict[str, str]:
    """From `PIN=PORT` words, as `--map` takes them."""
    pins: dict[str, str] = {}
    for entry in entries:
        pin, equals, port = (part.strip() for part in entry.partition("="))
        if not equals or not pin:
            raise InputError(f"--map takes PIN=PORT, such as s_axis_tdata=din, not {entry!r}")
        if pin in pins and pin not in LEVELS:
            raise InputError(f"--map gives {pin} twice")
        pins[pin] = f"{pins[pin]},{port}" if pin in pins else port
    return pins


class PinMap:
    """A pin that `wanted` leaves out goes to the port of its own name. Raises `InputError` unless all fits."""

    def __init__(self, core: Core[Any], module: str, ports: Sequence[ModulePort], wanted: Mapping[str, str]) -> None:
        self._core, self._module, self._ports, self._wanted = core, module, ports, wanted
        self._directions = {name: direction for name, direction, _ in core.pins()}
        self._widths = {name: {width} for name, _, width in core.pins()}
        for stream in core.ports:
            data = f"{stream.name}_tdata"
            for name, word, _, width in stream.layout():
                self._directions[f"{data}.{name}"] = self._directions[data]
                self._widths[f"{data}.{name}"] = set(range(word.bits, width + 1))
            exact = sum(word.bits for word in stream.fields.values())
            self._widths[data] |= set(range(exact, stream.width)) if len(stream.fields) == 1 else {exact}
        if unknown := [pin for pin in wanted if pin not in (*self._directions, *LEVELS)]:
            raise unknown_name("pin", unknown[0], self._directions)

        self.links = list(self._named_links())
        taken = {link.port for link in self.links}
        by_name = {port.name: port for port in ports if port not in taken}
        self.links += [Link(pin, by_name[pin]) for pin, *_ in core.pins() if pin in by_name and self._is_free(pin)]
        for link in self.links:
            self._check(link)
        self._check_complete()

    def port_of(self, pin: str) -> Link | None:
        return next((link for link in self.links if link.pin == pin), None)

    def _is_free(self, pin: str) -> bool:
        return not any(named.partition(".")[0] == pin for named in self._wanted)

    def _named_links(self) -> Iterator[Link]:
        for pin, names in self._wanted.items():
            for name in filter(None, names.split(",") if pin in LEVELS else [names]):
                bare = name.removeprefix("!")
                # VHDL does not tell capitals from small letters.
                alike = [port for port in self._ports if port.name.lower() == bare.lower()]
                port = next((each for each in alike if each.name == bare or len(alike) == 1), None)
                if port is None:
                    raise unknown_name(f"port of {self._module}", bare, [each.name for each in self._ports])
                yield Link(pin, port, name != bare)

    def _check(self, link: Link) -> None:
        port, direction = link.port, self._directions.get(link.pin, "input")
        if port.direction != direction:
            raise InputError(f"{port.place}: {port.name} must be an {direction}, to be {link.pin}")
        if link.pin not in LEVELS and port.width not in (widths := self._widths[link.pin]):
            allowed = (" to " if len(widths) > 2 else " or ").join(map(str, sorted({min(widths), max(widths)})))
            raise InputError(
                f"{port.place}: {port.name} is {port.width} bits wide, but {link.pin} takes {allowed} at this spec. "
                "Give the --set or --config that the design was written for."
            )
        sharing = [other.pin for other in self.links if other.port == port]
        if len(sharing) > 1 and not all(re.fullmatch(r"s_\w+_t(valid|ready)", pin) for pin in sharing):
            raise InputError(f"--map gives {port.name} to both {sharing[0]} and {sharing[1]}")
        if "." in link.pin and self.port_of(link.pin.partition(".")[0]):
            raise InputError(f"--map gives both {link.pin} and the whole of its pin")

    def _missing_pins(self) -> Iterator[str]:
        for pin, *_ in self._core.pins():
            fields = [name for name in self._directions if name.startswith(f"{pin}.")]
            if any(map(self.port_of, fields)):
                yield from (name for name in fields if not self.port_of(name))
            elif not (self.port_of(pin) or pin.endswith("_tready") or (pin.endswith("_tlast") and pin in self._wanted)):
                yield pin

    def _check_complete(self) -> None:
        missing = list(self._missing_pins())
        spare = [port for port in self._ports if all(link.port != port for link in self.links)]
        floating = [port for port in spare if port.direction == "input"]
        if not missing and not floating:
            return
        names = ", ".join(port.name for port in floating)
        if not missing and not self._wanted and len(self.links) == len(self._core.pins()):
            message = f"nothing drives {names} of {self._module}; tie a port with --map 0=PORT or --map 1=PORT"
            warnings.warn(message, InputWarning, stacklevel=1)
            return
        problem = f"has no port {', '.join(missing)}" if missing else f"has inputs that nothing drives: {names}"
        entries = [*(f"{pin}={port}" for pin, port in self._wanted.items()), *self._guesses(missing, spare)]
        place = f" in {self._ports[0].place}" if self._ports else ""
        raise InputError(
            f"module {self._module}{place} {problem}.\n"
            f"Its ports: {', '.join(map(str, self._ports)) or 'none'}.\n"
            f"The pins of {self._core.spec.core}: {', '.join(pin for pin, *_ in self._core.pins())}.\n"
            f"Try: {' '.join(f'--map {shlex.quote(entry)}' for entry in entries)}"
        )

    def _guesses(self, missing: Sequence[str], spare: list[ModulePort]) -> Iterator[str]:
        """By direction, width and name. `PORT` stands where nothing fits."""
        readies = [pin for pin in self._directions if pin.endswith("_tready") and not self.port_of(pin)]
        for pin in (*missing, *readies):
            fitting = [p for p in spare if p.direction == self._directions[pin] and p.width in self._widths[pin]]
            if usual := _USUAL_NAMES.get(pin.rpartition("_")[2]):
                fitting = [port for port in fitting if re.search(usual, port.name, re.IGNORECASE)]
                fitting.sort(key=lambda port: -difflib.SequenceMatcher(None, port.name, pin).ratio())
            if fitting:
                spare.remove(port := fitting[0])
                active_low = pin == "rst" and re.search(r"^n|(n|_ni|_b|_l)$", port.name, re.IGNORECASE)
                yield f"{pin}={'!' if active_low else ''}{port.name}"
            elif pin in missing:
                yield f"{pin}={'' if pin.endswith('_tlast') else 'PORT'}"
        for port in spare:
            if port.direction == "input":
                yield f"{int(bool(re.search('en|ce', port.name, re.IGNORECASE)))}={port.name}"
