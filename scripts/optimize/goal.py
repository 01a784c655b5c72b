"""What has to be kept, and which widths may give."""

import math
from dataclasses import dataclass
from typing import Any

from ecgrtl.golden.errors import InputError, unknown_name
from ecgrtl.golden.spec import Spec

#: For each core, the measures that a goal can bound.
MEASURES = {
    "compressor": ("prdn", "sqnr_db"),
    "codec": ("prdn",),
    "tkeo": ("sqnr_db",),
    "ctkeo": ("sqnr_db",),
    "qrs": ("f1",),
}


@dataclass(frozen=True)
class Goal:
    """A bound that every record must keep: at most for `prdn`, and at least for `sqnr_db` and `f1`."""

    measure: str
    bound: float

    def check(self, core: str) -> None:
        if core not in MEASURES:
            raise unknown_name("core to optimise", core, MEASURES)
        if self.measure not in MEASURES[core]:
            raise InputError(f"the {core} core has no {self.measure}; it can keep {' or '.join(MEASURES[core])}")
        if not math.isfinite(self.bound):
            raise InputError(f"the bound on {self.measure} must be a finite number, not {self.bound}")

    def margin(self, value: float) -> float:
        """By how much `value` keeps the bound. Negative if it does not, or could not be measured."""
        margin = self.bound - value if self.measure == "prdn" else value - self.bound
        return -math.inf if math.isnan(margin) else margin

    def __str__(self) -> str:
        return f"{self.measure} {'≤' if self.measure == 'prdn' else '≥'} {self.bound:g}"


def word_lengths(spec: Any) -> dict[str, int]:
    """The settings that the search moves, with `auto` worked out. The input's width is the ADC's, and stays."""
    match spec.core:
        case "compressor":
            names = "lpc_bits", "coef_bits", "data_bits", "output_bits", "output_frac"
            return {name: getattr(spec, name) for name in names}
        case "codec":
            return {"coef_bits": spec.coef_bits, "data_bits": spec.data_format.bits}
        case "qrs":
            return {"data_bits": spec.data_bits, "level_frac": spec.level_frac}
        case _:
            return {"output_bits": spec.output_format.bits, "output_frac": spec.output_format.frac}


def total_bits(spec: Spec) -> int:
    return sum(bits for name, bits in word_lengths(spec).items() if name != "output_frac")
