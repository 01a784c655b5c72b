"""Finding, for each lead, the coarsest step that keeps a bound on its error."""

import math
from collections.abc import Iterable, Sequence

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.golden.ecgz.leads import Leads, Stretch, is_short

LOSSLESS = 0
_MAX_PASSES = 24
_CLOSE_ENOUGH = 1.002

#: Below this step a lossless file may be the smaller one.
_NEAR_LOSSLESS = 4 * FINEST_STEP

#: Float sums in another order must not put a result a hair over its bound.
_MARGIN = 1 - 1e-9


class _Search:
    """Narrows in on a step. Error does not always grow with the step, so only one that was tried is trusted."""

    def __init__(self, allowed: float, count: int, coarsest: int) -> None:
        self._allowed = allowed * _MARGIN
        self.best, self._too_coarse = LOSSLESS, coarsest + 1
        self.trial: int | None = self._within(5 * FINEST_STEP * math.sqrt(allowed / max(count, 1)))
        self._passes = 0

    def report(self, step: int, error: float) -> None:
        if error <= self._allowed:
            self.best = step
        else:
            self._too_coarse = step
        self._passes += 1
        if self._passes == _MAX_PASSES or error <= self._allowed < error * _CLOSE_ENOUGH:
            self.trial = None
        elif not error:
            self.trial = self._within(math.inf)
        elif self._passes > 6:
            self.trial = self._within(math.sqrt(max(self.best, FINEST_STEP) * self._too_coarse))
        else:
            self.trial = self._within(step * (self._allowed / error) ** 0.75)  # As ECG's error goes, roughly.

    def _within(self, step: float) -> int | None:
        low, high = max(self.best + 1, FINEST_STEP), self._too_coarse - 1
        return round(min(max(step, low), high)) if low <= high else None


def find_steps(leads: Leads, spec: CodecSpec, prd: str, percent: float) -> list[int]:
    """A step code for each lead at which `prd` is at most `percent`. Each try is one pass over the record."""
    coder = BodyCoder(spec)
    transform = coder.transform
    searches = [
        _Search(reference.energy(prd) * (percent / 100) ** 2, reference.count, spec.step_format.high)
        for reference in leads.references
    ]

    def analysed() -> Iterable[Sequence[tuple[Stretch, list[Ints]]]]:
        for stretches in leads.frames(spec.frame_length):
            yield [(stretch, transform.analyse(stretch.samples)) for stretch in stretches]

    kept = list(analysed()) if is_short(leads.record) else None
    while trials := {lead: search.trial for lead, search in enumerate(searches) if search.trial}:
        errors = dict.fromkeys(trials, 0.0)
        for frames in kept or analysed():
            for lead, step in trials.items():
                stretch, bands = frames[lead]
                first, count = int(stretch.samples[0]), len(stretch.samples)
                errors[lead] += stretch.error_energy(
                    transform.restore(transform.quantise(bands, step), step, first, count)
                )
        for lead, step in trials.items():
            searches[lead].report(step, errors[lead])

    steps = [search.best for search in searches]
    savings = {lead: 0 for lead, step in enumerate(steps) if LOSSLESS < step < _NEAR_LOSSLESS}
    for stretches in leads.frames(spec.frame_length) if savings else ():
        for lead in savings:
            samples = stretches[lead].samples
            savings[lead] += len(coder.encode(samples, LOSSLESS)) - len(coder.encode(samples, steps[lead]))
    return [step if savings.get(lead, 1) > 0 else LOSSLESS for lead, step in enumerate(steps)]
