"""Finding, for each lead, the coarsest step that keeps a bound on its error."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from ecgrtl.golden.codec.fixed_model import BodyCoder
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.golden.ecgz.leads import Bound, Leads, Stretch, is_short
from ecgrtl.golden.support.arrays import Ints

LOSSLESS = 0
_MAX_PASSES = 24
_CLOSE_ENOUGH = 1.002

#: Below this step a lossless file may be the smaller one.
_NEAR_LOSSLESS = 4 * FINEST_STEP

#: Float sums in another order must not put a result a hair over its bound.
_MARGIN = 1 - 1e-9

#: The share by which a lead's step is first cut when another lead's choice has put it over its bound.
_FIRST_CUT = 0.002

#: Codes a recording at a step code for each lead, and returns the energy of each one's error, and its bytes.
Attempt = Callable[[tuple[int, ...]], tuple[Sequence[float], Sequence[float]]]


class _Search:
    """Narrows in on a step. Error does not always grow with the step, so only one that was tried is trusted."""

    def __init__(self, allowed: float, count: int, coarsest: int) -> None:
        self.allowed = allowed * _MARGIN
        self.best, self._too_coarse = LOSSLESS, coarsest + 1
        self.trial: int | None = self._within(5 * FINEST_STEP * math.sqrt(allowed / max(count, 1)))
        self._passes = 0

    def report(self, step: int, error: float) -> None:
        if error <= self.allowed:
            self.best = step
        else:
            self._too_coarse = step
        self._passes += 1
        if self._passes == _MAX_PASSES or error <= self.allowed < error * _CLOSE_ENOUGH:
            self.trial = None
        elif not error:
            self.trial = self._within(math.inf)
        elif self._passes > 6:
            self.trial = self._within(math.sqrt(max(self.best, FINEST_STEP) * self._too_coarse))
        else:
            self.trial = self._within(step * (self.allowed / error) ** 0.75)  # As ECG's error goes, roughly.

    def _within(self, step: float) -> int | None:
        low, high = max(self.best + 1, FINEST_STEP), self._too_coarse - 1
        return round(min(max(step, low), high)) if low <= high else None


def _searches(leads: Leads, bound: Bound, coarsest: int) -> list[_Search]:
    counts = (reference.count for reference in leads.references)
    return [_Search(*pair, coarsest) for pair in zip(leads.allowed_errors(bound), counts, strict=True)]


def find_joint_steps(leads: Leads, bound: Bound, coarsest: int, attempt: Attempt) -> list[int]:
    """Find each lead's step, for a scheme in which a lead's error also depends on the steps of other leads.

    So the steps that it returns have been tried together.
    """
    searches = _searches(leads, bound, coarsest)
    tried = cache(attempt)
    while any(search.trial for search in searches):
        errors, _ = tried(tuple(search.trial or search.best for search in searches))
        for search, error in zip(searches, errors, strict=True):
            if search.trial:
                search.report(search.trial, error)

    steps = tuple(search.best for search in searches)
    plain = tuple(LOSSLESS if step < _NEAR_LOSSLESS else step for step in steps)
    sizes = zip(steps, plain, tried(steps)[1], tried(plain)[1], strict=True)
    steps = tuple(other if other_size <= size else step for step, other, size, other_size in sizes)

    cut = _FIRST_CUT
    while True:  # It ends, for the cuts grow until a lead is lossless.
        over = [error > search.allowed for search, error in zip(searches, tried(steps)[0], strict=True)]
        if not any(over):
            return list(steps)
        finer = (math.floor(step * (1 - cut)) if is_over else step for step, is_over in zip(steps, over, strict=True))
        steps, cut = tuple(step if step >= FINEST_STEP else LOSSLESS for step in finer), 1.5 * cut


def find_steps(leads: Leads, spec: CodecSpec, bound: Bound) -> list[int]:
    """A step code for each lead that keeps the bound. Each try is one pass over the record."""
    coder = BodyCoder(spec)
    transform = coder.transform
    searches = _searches(leads, bound, spec.step_format.high)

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
