"""A sweep for a paper: each plot as a file that fits a column, and the tables as LaTeX."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, stdev

from ecgrtl.golden.support.files import write_text
from ecgrtl.scripts.report.latex import latex_table
from ecgrtl.scripts.report.plots import Plot, for_a_journal
from ecgrtl.scripts.report.table import Table, cell_text
from ecgrtl.scripts.sweep.conclusion import Conclusion
from ecgrtl.scripts.sweep.ranges import ranges_table
from ecgrtl.scripts.sweep.report import sweep_sections
from ecgrtl.scripts.sweep.result import SweepResult

#: A table with a column for each point is written only if there are no more than this.
_MOST_COLUMNS = 8

_SD = "SD is the sample standard deviation."


def _mean_and_deviation(values: Sequence[float]) -> tuple[float, float]:
    values = [value for value in values if not math.isnan(value)] or [math.nan]
    has_spread = len(values) > 1 and all(map(math.isfinite, values))
    return fmean(values), stdev(map(float, values)) if has_spread else math.nan


def _by_record(result: SweepResult, columns: dict[str, list[float]], caption: str) -> str:
    rows = [[record.name, *(column[n] for column in columns.values())] for n, record in enumerate(result.records)]
    means, deviations = zip(*map(_mean_and_deviation, columns.values()), strict=True)
    table = Table(["record", *columns], [*rows, ["mean", *means], ["SD", *deviations]], f"{caption} {_SD}")
    return latex_table(table, summary_rows=2)


def _tables(result: SweepResult, conclusion: Conclusion) -> Iterator[tuple[str, str]]:
    chosen, core, points = conclusion.leading.index, result.specs[0].core, range(len(result.specs))
    shown = [name for name in result.meter.shown if name in result.measures[0][0] and name != "saturations"]

    def column(index: int, name: str) -> list[float]:
        return [measures[name] for measures in result.measures[index]]

    caption = f"The {core} core at {result.label(chosen)}. {result.meter.definitions}"
    yield "records", _by_record(result, {name: column(chosen, name) for name in shown}, caption)
    if 1 < len(points) <= _MOST_COLUMNS:
        for objective in (each for each in (result.meter.quality, result.meter.cost) if each.name in shown):
            columns = {", ".join(map(cell_text, result.varied(n).values())): column(n, objective.name) for n in points}
            caption = f"{objective.title} of the {core} core, for each {', '.join(result.axes)}."
            yield f"{objective.name}_by_record", _by_record(result, columns, caption)

    def summed_up(values: Sequence[float]) -> str:
        mean, deviation = _mean_and_deviation(values)
        return cell_text(mean) + ("" if math.isnan(deviation) else f" ± {cell_text(deviation)}")

    rows = [result.varied(index) | {name: summed_up(column(index, name)) for name in shown} for index in points]
    caption = f"The {core} core at each point, as mean ± SD over {len(result.records)} records. {_SD}"
    yield "points", latex_table(Table.of(rows, caption=caption if result.records[1:] else f"The {core} core."))
    if conclusion.ranges:
        yield "ranges", latex_table(ranges_table(conclusion.ranges, result.label(chosen)))


def write_figures(result: SweepResult, conclusion: Conclusion, folder: Path, image_format: str) -> list[Path]:
    """Write the plots of the sweep's page, their captions and its tables, and return their paths."""
    with for_a_journal():
        content = (item for section in sweep_sections(result, conclusion) for item in section.content)
        plots = {re.sub(r"\W", "_", item.name): item for item in content if isinstance(item, Plot)}
        files = [plot.save(folder / f"{name}.{image_format}") for name, plot in plots.items()]
    captions = "".join(f"{file.name}: {plot.caption}\n" for file, plot in zip(files, plots.values(), strict=True))
    files.append(write_text(folder / "captions.txt", captions))
    return files + [write_text(folder / f"{name}.tex", text) for name, text in _tables(result, conclusion)]
