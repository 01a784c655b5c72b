"""The map in integers. The RTL gives these very bits."""

from ecgrtl.golden.rhythm.rules import Region, Rules
from ecgrtl.golden.rhythm.spec import MEMORY, RhythmSpec


class FixedRhythm(Rules):
    """The streaming rules, with borders rounded to `border_frac` bits. Products are compared, so nothing divides."""

    def __init__(self, spec: RhythmSpec | None = None) -> None:
        super().__init__(spec)
        self._codes, self._scale = self.spec.border_codes, MEMORY << self.spec.border_frac

    def _region(self, rr: int, width: int) -> Region:
        codes, scaled, normal = self._codes, rr * self._scale, sum(self._normal_rr)
        wide = width * self._scale > sum(self._normal_width) * codes.wide
        if scaled > normal * codes.dropped:
            return Region.DROPPED
        if scaled > normal * codes.late:
            return Region.LATE
        if not wide:
            return Region.EARLY if scaled <= normal * codes.early else Region.NORMAL
        if scaled > normal * codes.pvc:
            return Region.WIDE
        return Region.R_ON_T if scaled <= normal * codes.r_on_t else Region.EARLY_WIDE
