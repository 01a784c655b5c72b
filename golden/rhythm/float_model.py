"""The map with its borders exactly where the spec puts them."""

from ecgrtl.golden.rhythm.rules import Region, Rules


class FloatRhythm(Rules):
    """The streaming rules in floating point."""

    def _region(self, rr: int, width: int) -> Region:
        normal_rr, normal_width = self.centre
        borders, timing = self.spec.borders, rr / normal_rr
        if timing > borders.late:
            return Region.DROPPED if timing > borders.dropped else Region.LATE
        if width / normal_width <= borders.wide:
            return Region.EARLY if timing <= borders.early else Region.NORMAL
        if timing <= borders.pvc:
            return Region.R_ON_T if timing <= borders.r_on_t else Region.EARLY_WIDE
        return Region.WIDE
