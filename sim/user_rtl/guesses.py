"""Guessing what each port of a user's module is for, from its direction, its width and its name."""

import difflib
import re
from collections.abc import Collection, Sequence

from ecgrtl.sim.user_rtl.pin_map import PinMap
from ecgrtl.sim.user_rtl.verilog import ModulePort

#: What a port that plays each part is often called.
_USUAL_NAMES = {
    "clk": "^(?!.*(en|ce))(.*(cl(oc)?k)|ck$)",
    "rst": "re?se?t|clr|clear",
    "tvalid": "va?li?d|stb|strobe|en|dv|(^|_)(ce|nd)(_|$)|start|done|new",
    "tready": "re?a?dy|ack|busy",
    "idle": "idle|sleep|busy|activ",
    "tlast": "last|eo[fp]",
}
_USUAL_DATA = re.compile(r"dat|sample|ecg|code|sig|(^|_)d?(in|out)(put)?(_|$)|^[xyd](_|n?$)", re.IGNORECASE)
_ACTIVE_LOW_RESET = re.compile(r"(^|_)n_?(rst|res|cl)|(rst|reset|clr|clear)_?[nbl]i?(_|$)|_n$", re.IGNORECASE)
_ENABLE = re.compile("en|ce", re.IGNORECASE)


def data_port(ports: Sequence[ModulePort], direction: str, widths: Collection[int] = ()) -> ModulePort | None:
    """The likeliest port to carry samples: one of the right width, then one with a usual name, then a signed one."""
    words = [port for port in ports if port.direction == direction and port.width > 1]
    return max(words, key=lambda p: (p.width in widths, bool(_USUAL_DATA.search(p.name)), p.signed), default=None)


def _port_for(pins: PinMap, pin: str, spare: Sequence[ModulePort]) -> ModulePort | None:
    direction, part = pins.directions[pin], pin.rpartition("_")[2]
    if part.startswith("tdata"):
        named = [port for port in spare if port.name.lower() == pin.partition(".")[2]]
        return data_port(named or spare, direction, pins.widths[pin])
    fitting = [port for port in spare if port.direction == direction and port.width in pins.widths[pin]]
    named = [port for port in fitting if re.search(_USUAL_NAMES.get(part, ""), port.name, re.IGNORECASE)]
    # A design with no data out has one bit that says everything, whatever it is called.
    candidates = named or (fitting if pin == "m_axis_tvalid" and pins.may_lack("m_axis_tdata") else [])
    return max(candidates, key=lambda port: difflib.SequenceMatcher(None, port.name, pin).ratio(), default=None)


def completed_map(pins: PinMap) -> dict[str, str] | None:
    """The user's `--map` entries, with a guess for all that they leave open. None if some pin has no likely port."""
    guesses, spare = dict(pins.wanted), pins.spare_ports()
    missing = list(pins.missing_pins())
    readies = [pin for pin in pins.directions if pin.endswith("_tready") and not pins.port_of(pin)]
    for pin in (pin for pin in (*missing, *readies) if pin not in pins.wanted):
        if port := _port_for(pins, pin, spare):
            spare.remove(port)
            inverted = _ACTIVE_LOW_RESET.search(port.name) if pin == "rst" else "busy" in port.name.lower()
            guesses[pin] = f"{'!' if inverted else ''}{port.name}"
        elif pin in missing:
            guesses[pin] = ""
    if any(not guesses[pin] and not pins.may_lack(pin) for pin in missing):
        return None
    for port in (port for port in spare if port.direction == "input"):
        level = "1" if port.width == 1 and _ENABLE.search(port.name) else "0"
        guesses[level] = ",".join(filter(None, [guesses.get(level), port.name]))
    return guesses
