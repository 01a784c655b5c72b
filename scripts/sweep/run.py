"""Running a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec
from ecgrtl.scripts.sweep.cores import meter_type
from ecgrtl.scripts.sweep.grid import check_axes, grid_specs, parse_axis
from ecgrtl.scripts.sweep.meter import Measures, Meter
from ecgrtl.scripts.sweep.result import SweepResult
from ecgrtl.scripts.workers import Workers

#: A sweep holds a whole lead in memory, several times over.
MAX_SAMPLES = 100_000_000

#: Work in one task, in samples times points: a few seconds, against a tenth of one to prepare a record.
_TASK_SIZE = 40_000_000


@dataclass(frozen=True)
class _Task:
    meter: type[Meter[Any]]
    record: Record
    specs: Sequence[Spec]

    def run(self) -> list[Measures]:
        lead = CoreInput.scan(self.record)
        for bits in {getattr(spec, "input_bits", lead.needed_bits) for spec in self.specs}:
            lead.warn(bits)
        meter = self.meter(lead)
        return [meter.measure(spec) for spec in self.specs]


def sweep(
    base: Spec,
    vary: Mapping[str, str | Iterable[object]],
    records: Sequence[Record],
    workers: Workers | None = None,
) -> SweepResult:
    """Measure every combination of the values in `vary`, on the first lead of every record.

    Args:
        base: Gives the core, and the settings that do not vary.
        vary: Values for each name, or text such as `"8:16"`.
        workers: A pool to spread the work over. By default it all runs in this process.
    """
    meter = meter_type(base.core)
    parsed = {name: parse_axis(name, v) if isinstance(v, str) else v for name, v in vary.items()}
    axes = check_axes(type(base), parsed)
    specs = grid_specs(base, axes)
    if not records:
        raise InputError("a sweep needs at least one record")
    for record in records:
        if not 0 < record.length <= MAX_SAMPLES:
            raise InputError(
                f"{record.name} has {record.length:,} samples and a sweep takes 1 to {MAX_SAMPLES:,}; use --samples"
            )

    places, tasks = [], []
    for column, record in enumerate(records):
        batch = max(_TASK_SIZE // record.length, 1)
        for start in range(0, len(specs), batch):
            places.append((start, column))
            tasks.append(_Task(meter, record, specs[start : start + batch]))

    measures: list[list[Measures]] = [[{} for _ in records] for _ in specs]
    for index, batch_measures in (workers or Workers(1)).as_finished(_Task.run, tasks, "Sweeping"):
        start, column = places[index]
        for row, measured in enumerate(batch_measures, start):
            measures[row][column] = measured
    return SweepResult(meter, axes, specs, records, measures)
