"""Measuring every point at one quality, so that their compression ratios can be compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ecgrtl.golden.metrics.tally import PRDS
from ecgrtl.golden.support.errors import InputError, unknown_name

#: A search for a step ends when the step that keeps the bound and the one that does not are this close.
_CLOSE_ENOUGH = 1.004

#: Steps are whole sixteenths of a code.
_STEPS_PER_CODE = 16


@dataclass(frozen=True)
class Target:
    """The most error that a point may have: `measure` is `prdn`, `prd` or `prd_raw`, and `bound` is in percent."""

    measure: str
    bound: float

    def __post_init__(self) -> None:
        if self.measure not in PRDS:
            raise unknown_name("measure to hold", self.measure, PRDS)
        if not 0 < self.bound < math.inf:
            raise InputError(f"the bound on {self.measure} must be a positive number, not {self.bound:g}")

    def __str__(self) -> str:
        return f"{self.measure} ≤ {self.bound:g}"


def coarsest_step(keeps: Callable[[float], bool], highest: float) -> float:
    """A step from 1 to `highest` codes that `keeps` the bound, while one a little coarser does not. 0 if none does.

    Error does not always grow with the step, so only a step that was tried is returned.
    """
    # Narrow words can miss at a step of 1 and yet pass at one that matches their own, so every octave is tried.
    too_coarse, kept = highest, highest
    while not keeps(kept):
        if kept == 1:
            return 0.0
        too_coarse, kept = kept, float(2 ** (math.ceil(math.log2(kept)) - 1))
    while too_coarse > kept * _CLOSE_ENOUGH:
        middle = round(math.sqrt(kept * too_coarse) * _STEPS_PER_CODE) / _STEPS_PER_CODE
        if middle in (kept, too_coarse):
            break
        kept, too_coarse = (middle, too_coarse) if keeps(middle) else (kept, middle)
    return kept
