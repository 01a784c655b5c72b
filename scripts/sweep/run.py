"""Running a sweep."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecgrtl.golden.errors import InputError, InputWarning
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec
from ecgrtl.scripts.sweep.cores import meter_type
from ecgrtl.scripts.sweep.grid import check_axes, grid_specs, parse_axis
from ecgrtl.scripts.sweep.journal import Journal
from ecgrtl.scripts.sweep.meter import Measures, Meter
from ecgrtl.scripts.sweep.result import SweepResult
from ecgrtl.scripts.workers import Workers

#: A sweep holds a whole lead in memory, several times over.
MAX_SAMPLES = 100_000_000

#: The least and most work in one task, in samples times points. The most is a few seconds, which is what an
#: interruption loses, against a fifth of one to prepare a record.
_TASK_SIZES = 4_000_000, 70_000_000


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
    return SweepResult(meter, axes, specs, records, _measure(meter, specs, records, workers or Workers(1)))


def _measure(
    meter: type[Meter[Any]], specs: Sequence[Spec], records: Sequence[Record], workers: Workers
) -> list[list[Measures]]:
    """By spec, then by record. Whatever an interrupted run finished is not measured again."""
    journals = [Journal(record.select_ecg()) for record in records]
    known = [journal.read() for journal in journals]
    ordered = sorted(specs, key=meter.shared_stage)
    to_do = [[spec for spec in ordered if repr(spec) not in found] for found in known]
    if done := len(specs) * len(records) - sum(map(len, to_do)):
        note = f"resuming an interrupted sweep, with {done:,} of {len(specs) * len(records):,} measurements done"
        warnings.warn(note, InputWarning, stacklevel=3)

    work = sum(record.length * len(open_specs) for record, open_specs in zip(records, to_do, strict=True))
    task_size = min(max(work // (4 * workers.jobs), _TASK_SIZES[0]), _TASK_SIZES[1])
    columns, tasks = [], []
    for column, (record, open_specs) in enumerate(zip(records, to_do, strict=True)):
        batch = max(task_size // record.length, 1)
        for start in range(0, len(open_specs), batch):
            columns.append(column)
            tasks.append(_Task(meter, record, open_specs[start : start + batch]))

    for index, measured in workers.as_finished(_Task.run, tasks, "Sweeping"):
        journals[columns[index]].add(tasks[index].specs, measured)
        known[columns[index]].update(zip(map(repr, tasks[index].specs), measured, strict=True))
    for journal in journals:
        journal.remove()
    return [[found[repr(spec)] for found in known] for spec in specs]
