"""A sweep as tables and as sections of a page."""

from collections.abc import Sequence
from pathlib import Path

from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.scripts.report.page import Section, write_page
from ecgrtl.scripts.report.plots import Plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.sweep.grid import point_label
from ecgrtl.scripts.sweep.meter import Objective
from ecgrtl.scripts.sweep.plots import front_plot, quality_plot, saturation_plot
from ecgrtl.scripts.sweep.result import SweepResult

_MAX_NAMES = 8
LUT4 = Objective("lut4", "iCE40 LUT4 after synthesis", higher_is_better=False)


def point_table(result: SweepResult, indices: Sequence[int], caption: str = "") -> Table:
    shown = [name for name in result.meter.shown if len(result.records) > 1 or not name.startswith("worst_")]
    front = set(result.front)
    rows = [result.points[index] | {"front": "*" if index in front else ""} for index in indices]
    marks = [] if front.issuperset(indices) else ["front"]
    return Table.of(rows, list(dict.fromkeys([*result.axes, *shown, *result.area(0), *marks])), caption)


def describe(result: SweepResult) -> str:
    names = [record.name for record in result.records]
    source = ", ".join(names) if len(names) <= _MAX_NAMES else f"{len(names)} records"
    samples = sum(record.length for record in result.records)
    means = "Figures are means over the records, and counts are totals."
    pooling = f" {getattr(result.meter, 'pooling', means)}" if len(names) > 1 else ""
    method = result.records[0].denoised
    against = f" The signal was denoised with {method}, and errors are against the denoised one." if method else ""
    return f"{len(result.specs)} points on {source} ({samples:,} samples).{pooling}{against}"


def _saturations(result: SweepResult) -> list[str | Table | Plot]:
    if not any(row.get("saturations") for row in result.points):
        return ["Saturations: no value overflowed at any point."]
    worst = sorted(result.points, key=lambda row: -row["saturations"])[:5]
    columns = [*result.axes, *(name for name in worst[0] if name.startswith("saturations"))]
    rows = [[row[name] for name in columns] for row in worst if row["saturations"]]
    table = Table([name.replace("saturations_", "at ") for name in columns], rows, "Where the worst points saturate.")
    return [*([saturation_plot(result)] if result.axes else []), table]


def sweep_sections(result: SweepResult) -> list[Section]:
    core = result.specs[0].core
    middle = result.front[len(result.front) // 2]
    example = result.meter(CoreInput.scan(result.records[0])).example(result.specs[middle], result.label(middle))
    fixed = {name: value for name, value in result.specs[0].to_dict().items() if name not in result.axes}
    overview: list[str | Table | Plot] = [f"{describe(result)} {result.meter.definitions}"]
    if result.axes:
        overview += [
            front_plot(result),
            point_table(result, result.front, "The Pareto front."),
            quality_plot(result),
        ]
        if result.areas:
            front = point_table(result, result.front_against(LUT4), "The Pareto front against area.")
            overview += [front_plot(result, LUT4), front]
    else:
        overview += [point_table(result, result.front)]
    constant = f"Settings that do not vary: {point_label(fixed)}."
    everything = point_table(result, range(len(result.specs)))
    return [
        Section(f"Sweep of the {core} core", [*overview, *result.meter.plots(result), *_saturations(result), example]),
        Section(f"All points of the {core} sweep", [constant, everything], folded=True),
    ]


def write_sweep(result: SweepResult, folder: Path, extra: Sequence[Section] = ()) -> tuple[Path, Path]:
    """Write `sweep.csv` and `sweep.html`."""
    title = f"ecgrtl sweep: {result.specs[0].core}"
    summary = "Varied: " + (", ".join(result.axes) or "nothing") + "."
    page = write_page(folder / "sweep.html", title, summary, [*sweep_sections(result), *extra])
    return Table.of(result.rows).write_csv(folder / "sweep.csv"), page
