"""From the search's candidates to the cheapest, checked on every record."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, partial

from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.synth import Ice40Area, ice40_area
from ecgrtl.scripts.optimize.goal import Goal, total_bits
from ecgrtl.scripts.optimize.search import Search
from ecgrtl.scripts.sweep import sweep
from ecgrtl.scripts.sweep.cores import meter_type
from ecgrtl.scripts.workers import Workers


@dataclass(frozen=True)
class Candidate:
    spec: Spec
    worst: float  #: The goal's measure on the worst record.
    worst_record: str
    area: Ice40Area | None = None

    @property
    def cost(self) -> tuple[int, ...]:
        """The scarce blocks first, and then LUTs."""
        area = self.area
        return (area.dsp, area.bram, area.lut4, area.ff) if area else (total_bits(self.spec),)


@dataclass(frozen=True)
class Optimum:
    given: Candidate
    candidates: tuple[Candidate, ...]  #: Cheapest first. If the goal was not `reached`, the nearest miss.
    reached: bool

    @property
    def best(self) -> Candidate:
        return self.candidates[0]


def _measure(record: Record, specs: Sequence[Spec], name: str) -> list[float]:
    meter = meter_type(specs[0].core)(CoreInput.scan(record))
    return [meter.measure(spec)[name] for spec in specs]


def optimize(
    base: Spec,
    goal: Goal,
    records: Sequence[Record],
    *,
    pinned: Collection[str] = (),
    synthesise: bool = True,
    workers: Workers | None = None,
) -> Optimum:
    """Narrow the widths of `base`, but for the `pinned` ones, for as long as every record keeps `goal`.

    The search is local. Its few ends are synthesised for the iCE40 and compared, or else compared by total bits.
    """
    goal.check(base.core)
    workers = workers or Workers(1)

    def worst_of(specs: Sequence[Spec]) -> list[tuple[float, int]]:
        measured = workers.map(partial(_measure, specs=specs, name=goal.measure), records, "Checking every record")
        columns = ([(value, n) for n, value in enumerate(values)] for values in zip(*measured, strict=True))
        return [min(column, key=lambda pair: goal.margin(pair[0])) for column in columns]

    # A few records decide everything, so the search runs on those, and any that its results fail then joins them.
    given = [row[goal.measure] for row in sweep(base, {}, records, workers).rows]
    hardest = min(range(len(records)), key=lambda index: goal.margin(given[index]))
    meter_for = cache(lambda index: meter_type(base.core)(CoreInput.scan(records[index])))
    value = cache(lambda spec, index: meter_for(index).measure(spec)[goal.measure])
    deciding = {hardest}
    search = Search(base, pinned, lambda spec: min(goal.margin(value(spec, index)) for index in deciding))
    while True:
        start = search.widened()
        reached = all(goal.margin(value(start, index)) >= 0 for index in deciding)
        specs = search.minima(start) if reached else [start]
        worst = worst_of(specs)
        failing = {index for figure, index in worst if goal.margin(figure) < 0} - deciding
        if not failing or not reached:
            break
        deciding |= failing

    specs, worst = [base, *specs], [(given[hardest], hardest), *worst]
    areas = workers.map(ice40_area, specs, "Synthesising") if synthesise and reached else [None] * len(specs)
    original, *candidates = (
        Candidate(spec, figure, records[index].name, area)
        for spec, (figure, index), area in zip(specs, worst, areas, strict=True)
    )
    return Optimum(original, tuple(sorted(candidates, key=lambda candidate: candidate.cost)), reached)
