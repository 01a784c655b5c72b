"""The settings of the rhythm rules, and the constants that follow from them."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ecgrtl.golden.spec import Spec, integer, real
from ecgrtl.golden.support.errors import InputError

#: Beats in each running mean, and in the learning period.
MEMORY = 8

#: Late beats in a row that make a bradycardia.
BRADYCARDIA_RUN = 3


class Borders(NamedTuple):
    """The lines of the map, as multiples of the normal RR interval or, for `wide`, of the normal width."""

    r_on_t: float
    pvc: float
    early: float
    late: float
    dropped: float
    wide: float


class Limits(NamedTuple):
    """The fixed limits, in samples."""

    asystole: int  #: A longer pause is asystole. Longer intervals count as this in the means.
    shortest_rr: int
    narrowest: int
    tachycardia: int  #: `MEMORY` intervals that sum to less are a tachycardia.


@dataclass(frozen=True, kw_only=True)
class RhythmSpec(Spec):
    """Settings of the `rhythm` core."""

    core: ClassVar[str] = "rhythm"

    fs: float = real(360.0, 100, 1000, "Samples a second")
    r_on_t_percent: float = real(33.0, 10, 100, "A wide beat this early is R-on-T; in percent of the normal interval")
    pvc_percent: float = real(100.0, 10, 200, "A wide beat up to this is a PVC, and after it a fusion beat")
    early_percent: float = real(85.0, 10, 100, "A narrow beat up to this is premature")
    late_percent: float = real(125.0, 100, 400, "A beat after this is late")
    dropped_percent: float = real(180.0, 100, 400, "An interval longer than this holds a dropped beat")
    wide_percent: float = real(120.0, 100, 400, "A beat wider than this is wide; in percent of the normal width")
    border_frac: int = integer(5, 1, 12, "Fraction bits of those six ratios")
    asystole_ms: float = real(1720.0, 500, 30000, "A longer pause is asystole")
    shortest_rr_ms: float = real(200.0, 0, 400, "A beat this soon or sooner is rejected")
    narrowest_ms: float = real(60.0, 0, 200, "A beat this narrow or narrower is rejected")
    tachycardia_bpm: float = real(120.0, 60, 300, "A mean rate above this is tachycardia")
    relearn_beats: int = integer(8, 0, 255, "The map follows any beat once this many have missed it; 0 for never")

    def _check(self) -> None:
        if not self.r_on_t_percent <= self.pvc_percent <= self.late_percent <= self.dropped_percent:
            raise InputError("r_on_t_percent, pvc_percent, late_percent and dropped_percent must rise in that order")

    @property
    def borders(self) -> Borders:
        return Borders(*(getattr(self, f"{name}_percent") / 100 for name in Borders._fields))

    @property
    def border_codes(self) -> Borders:
        return Borders(*(max(round(ratio * 2**self.border_frac), 1) for ratio in self.borders))

    @property
    def limits(self) -> Limits:
        times = self.asystole_ms, self.shortest_rr_ms, self.narrowest_ms
        asystole, shortest_rr, narrowest = (math.floor(time * self.fs / 1000) for time in times)
        return Limits(asystole, shortest_rr, narrowest, math.ceil(MEMORY * 60 * self.fs / self.tachycardia_bpm))
