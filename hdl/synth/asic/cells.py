"""What a standard cell does, and what it costs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

#: A truth table of this many inputs fills one 64-bit word.
MOST_INPUTS = 6


class Logic(NamedTuple):
    inputs: tuple[str, ...]
    output: str
    truth: int  #: Bit n is the output when the inputs, lowest first, spell n.


class Level(NamedTuple):
    """A pin, and whether it acts when it is high."""

    pin: str
    high: bool


class FlipFlop(NamedTuple):
    """It takes `data` on the rising edge of `clock`. `clear` and `preset` act at once."""

    clock: str
    data: str
    outputs: tuple[Level, ...]  #: An output that is not `high` is the inverse of what is stored.
    clear: Level | None = None
    preset: Level | None = None


class ClockGate(NamedTuple):
    """A latch and an AND gate: `output` has a rising edge of `clock` only if `enable` was high before it."""

    clock: str
    enable: str
    output: str
    test_pins: tuple[str, ...] = ()  #: They are tied low.


Behaviour = Logic | FlipFlop | ClockGate


class EnergyCurve(NamedTuple):
    """What a cell spends inside itself when a pin toggles, against the load on that pin."""

    loads_pf: tuple[float, ...] = (0.0,)
    energies_pj: tuple[float, ...] = (0.0,)

    def at(self, load_pf: float) -> float:
        """Beyond the ends of the curve its last value holds, since a layout would buffer such a load."""
        return float(np.interp(load_pf, self.loads_pf, self.energies_pj))


@dataclass(frozen=True)
class Cell:
    behaviour: Behaviour
    area_um2: float = 0.0
    leakage_uw: float = 0.0
    capacitances_pf: Mapping[str, float] = field(default_factory=dict)  #: Of each input.
    internal: Mapping[str, EnergyCurve] = field(default_factory=dict)  #: Of each input and output.
