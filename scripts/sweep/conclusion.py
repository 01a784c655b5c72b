"""What a sweep comes to: the narrowest widths that are as good as float, or nearly."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import AUTO, Spec
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.sweep.cores import meter_type
from ecgrtl.scripts.sweep.meter import percent_worse
from ecgrtl.scripts.sweep.ranges import WordUse, word_uses
from ecgrtl.scripts.sweep.result import SweepResult
from ecgrtl.scripts.workers import Workers


@dataclass(frozen=True)
class Choice:
    """The narrowest adequate point among those that differ only in widths or, if none is adequate, the nearest."""

    index: int
    loss: float  #: Against float, in percent.
    adequate: bool


@dataclass(frozen=True)
class Conclusion:
    choices: Sequence[Choice]  #: One for each combination of the varied settings that are not widths.
    leading: Choice  #: The one that the rest describes: the adequate choice that needs the most bits.
    stages_off: Sequence[str]
    ranges: Sequence[WordUse]


def generate_command(spec: Spec) -> str:
    settings = (f"{name}={AUTO if value is None else value}" for name, value in spec.changes().items())
    return shlex.join(["ecgrtl", "generate", spec.core, *(word for each in settings for word in ("--set", each))])


def _stages_off(record: Record, spec: Spec) -> list[str]:
    return meter_type(spec.core).of(record).stages_off(spec)


def stages_off(spec: Spec, records: Sequence[Record], workers: Workers) -> list[str]:
    """A sentence for each stage that the spec switches off on all the records."""
    first, *others = workers.map(partial(_stages_off, spec=spec), records, "Checking the stages")
    return [sentence for sentence in first if all(sentence in each for each in others)]


def _losses(result: SweepResult, indices: Sequence[int]) -> list[float]:
    rows, quality = [result.points[index] for index in indices], result.quality
    if result.target:
        widest = max(row["wide_cr"] for row in rows)
        return [percent_worse(row["cr"], widest, higher_is_better=True) if row["reached"] else math.inf for row in rows]
    best, losses = min(rows, key=quality.loss)[quality.name], []
    for row in rows:
        loss = result.meter.loss_against_float(row)
        loss = percent_worse(row[quality.name], best, quality.higher_is_better) if loss is None else loss
        losses.append(math.inf if math.isnan(loss) else loss)
    return losses


def _total_width(result: SweepResult, index: int) -> int:
    return sum(result.points[index][name] for name in result.widths)


def _is_adequate(result: SweepResult, index: int, loss: float) -> bool:
    """Rounding noise can cost bits as well as error, so a compressor must also keep its ratio."""
    row = result.points[index]
    ratio_loss = percent_worse(row["cr"], row["wide_cr"], higher_is_better=True) if "wide_cr" in row else 0
    return max(loss, ratio_loss) <= result.meter.tolerance


def _choose(result: SweepResult, indices: Sequence[int]) -> Choice:
    losses = zip(indices, _losses(result, indices), strict=True)
    choices = [Choice(index, loss, _is_adequate(result, index, loss)) for index, loss in losses]
    if adequate := [choice for choice in choices if choice.adequate]:
        return min(adequate, key=lambda choice: (_total_width(result, choice.index), choice.loss))
    error = result.meter.quality
    return min(choices, key=lambda choice: (choice.loss, error.loss(result.points[choice.index])))


def conclude(result: SweepResult, workers: Workers | None = None) -> Conclusion:
    workers, groups = workers or Workers(1), dict[tuple[object, ...], list[int]]()
    others = [name for name in result.axes if name not in result.widths]
    for index, row in enumerate(result.points):
        groups.setdefault(tuple(row[name] for name in others), []).append(index)
    choices = [_choose(result, indices) for indices in groups.values()]
    if adequate := [choice for choice in choices if choice.adequate]:
        leading = max(adequate, key=lambda choice: _total_width(result, choice.index))
    else:
        leading = min(choices, key=lambda choice: choice.loss)
    spec = result.specs[leading.index]
    return Conclusion(
        choices, leading, stages_off(spec, result.records, workers), word_uses(spec, result.records, workers)
    )


def _criterion(result: SweepResult) -> str:
    meter, within = result.meter, f"within {result.meter.tolerance:g}% of"
    if result.target:
        return f"it keeps {result.target} with a cr {within} wide_cr, that of words too wide to round anything"
    if meter.float_quality:
        ratio = f", and its cr {within} that of wide words" if meter.rate_setting else ""
        return f"its {meter.quality.name} is {within} the float model's{ratio}"
    if meter.quality.name == "sqnr_db":
        return f"its output is {within} the float model's, in root mean square"
    return f"its {meter.quality.name} is {within} the best point's"


def verdict(result: SweepResult, conclusion: Conclusion) -> str:
    """The conclusion in words."""
    leading, name = conclusion.leading, result.quality.name
    row = result.points[leading.index]
    figures = f"{name} {row[name]:.4g}"
    if reference := result.references.get(name):
        figures += f" against a {reference} of {row[reference]:.4g}"
    if math.isfinite(leading.loss):
        figures += f", a loss of {leading.loss:.2f}%" if leading.loss > 0 else ", with no loss"
    elif result.target:
        figures = f"{result.target.measure} {row[result.target.measure]:.4g}"
    if not result.widths:
        opening = f"No width is varied. {'Adequate' if leading.adequate else 'Not adequate'}"
    elif leading.adequate:
        opening = "The narrowest adequate widths"
    else:
        opening = "No point is adequate, so see Ranges for the word to widen. The nearest"
    criterion = f"A point is adequate if {_criterion(result)}."
    return " ".join([f"{opening}: {result.label(leading.index)}, with {figures}.", criterion, *conclusion.stages_off])


def choices_table(result: SweepResult, choices: Sequence[Choice]) -> Table:
    meter = result.meter
    measures = [result.quality.name, result.references.get(result.quality.name), meter.quality.name, meter.cost.name]
    names = [*result.axes, meter.rate_setting if result.target else None, *measures]
    rows = [
        {name: result.points[choice.index][name] for name in names if name}
        | {"loss, %": round(max(choice.loss, 0.0), 2), "adequate": choice.adequate}
        for choice in choices
    ]
    return Table.of(rows)
