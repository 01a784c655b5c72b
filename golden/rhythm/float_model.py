"""The map with its borders exactly where the spec puts them."""

from statistics import fmean

from ecgrtl.golden.rhythm.rules import Region, Rules


class FloatRhythm(Rules):
    """The streaming rules in floating point."""

    def _region(self, rr: int, width: int) -> Region:
        borders, timing = self.spec.borders, rr / fmean(self._normal_rr)
        if timing > borders.late:
            return Region.DROPPED if timing > borders.dropped else Region.LATE
        if width / fmean(self._normal_width) <= borders.wide:
            return Region.EARLY if timing <= borders.early else Region.NORMAL
        if timing <= borders.pvc:
            return Region.R_ON_T if timing <= borders.r_on_t else Region.EARLY_WIDE
        return Region.WIDE
