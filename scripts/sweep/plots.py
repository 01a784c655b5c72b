"""The plots that every sweep has."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import ticker

from ecgrtl.golden.spec import Value
from ecgrtl.scripts.report.plots import COLOURS, GREY, RED, Plot, new_plot
from ecgrtl.scripts.report.table import cell_text
from ecgrtl.scripts.sweep.grid import point_label
from ecgrtl.scripts.sweep.meter import Objective, Row, Swept
from ecgrtl.scripts.sweep.result import SweepResult

_MAX_LABELS = 8


def scale_quality(axes: Any, quality: Objective, values: Sequence[float]) -> None:
    """Label the vertical axis, and make it logarithmic where that helps."""
    axes.set_ylabel(quality.label)
    finite = [value for value in values if math.isfinite(value)]
    if quality.log_scale and finite and 0 < 4 * min(finite) < max(finite):
        axes.set_yscale("log")
        few_decades = max(finite) < 1000 * min(finite)
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def draw_front(axes: Any, result: SweepResult, cost: Objective, front: Sequence[int]) -> None:
    quality = result.meter.quality
    costs, qualities = ([row[objective.name] for row in result.points] for objective in (cost, quality))
    axes.scatter(costs, qualities, s=14, color=GREY, alpha=0.45, linewidths=0, label="all points")
    axes.plot([costs[n] for n in front], [qualities[n] for n in front], "o-", color=RED, label="Pareto front")
    # Points of the front can crowd together; label those that are well apart.
    spacing, last = (max(costs) - min(costs)) / _MAX_LABELS, -math.inf
    for index in sorted(front, key=costs.__getitem__):
        if costs[index] - last > spacing and math.isfinite(qualities[index]):
            label, last = ", ".join(map(cell_text, result.varied(index).values())), costs[index]
            axes.annotate(label, (last, qualities[index]), (4, -11), textcoords="offset points", fontsize="small")
    axes.set_xlabel(cost.label)
    axes.margins(0.08)
    scale_quality(axes, quality, qualities)
    axes.legend()


def front_plot(result: SweepResult, cost: Objective | None = None) -> Plot:
    cost = cost or result.meter.cost
    caption = f"{result.meter.quality.label} against {cost.label}. Labels give {', '.join(result.axes)}."
    with new_plot(caption, height=4.2) as (plot, (axes,)):
        draw_front(axes, result, cost, result.front_against(cost))
    return plot


def _slices(result: SweepResult, name: str, centre: int) -> dict[str, list[Row]]:
    """Lines along one axis: one for each value of the next axis, with the rest held as at `centre`."""
    names = list(result.axes)
    others = names[names.index(name) + 1 :] + names[: names.index(name)]
    family = others[:1] if others and len(result.axes[others[0]]) <= len(COLOURS) else []
    held = {other: result.points[centre][other] for other in others if other not in family}
    lines: dict[str, list[Row]] = {}
    for row in result.points:
        if all(row[other] == value for other, value in held.items()):
            lines.setdefault(point_label({other: row[other] for other in family}), []).append(row)
    return lines


def _positions(axes: Any, name: str, values: Sequence[Value]) -> dict[Value, Any]:
    axes.set_xlabel(name)
    if all(isinstance(value, int | float) for value in values):
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=(1, 2, 5, 10)))
        return {value: value for value in values}
    axes.set_xticks(range(len(values)), map(cell_text, values))
    return {value: position for position, value in enumerate(values)}


def _against_each_axis(result: SweepResult, measure: str, centre: int, caption: str) -> Plot:
    meter = result.meter
    if len(result.axes) > 2:
        caption += f" Settings that a panel does not show are held at {result.label(centre)}."
    with new_plot(caption, len(result.axes), columns=2, height=3.5) as (plot, panels):
        for axes, (name, values) in zip(panels, result.axes.items(), strict=True):
            position, lines = _positions(axes, name, values), _slices(result, name, centre)
            for label, rows in lines.items():
                axes.plot([position[r[name]] for r in rows], [r[measure] for r in rows], "o-", label=label or None)
            drawn = [row[measure] for rows in lines.values() for row in rows]
            if measure != meter.quality.name:
                axes.set_yscale("symlog", linthresh=1)
                axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
                axes.set(ylabel=measure, ylim=(-0.2, 2 * max(drawn) + 1))
            else:
                if meter.float_quality:
                    rows = min(lines.values(), key=lambda rows: min(map(meter.quality.loss, rows)))
                    floats = [row[meter.float_quality] for row in rows]
                    axes.plot([position[row[name]] for row in rows], floats, "k--", linewidth=1, label="float")
                    drawn += floats
                scale_quality(axes, meter.quality, drawn)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=1, handlelength=1.5)
    return plot


def quality_plot(result: SweepResult) -> Plot:
    quality = result.meter.quality
    caption = f"{quality.label} against each setting."
    if any(math.isinf(row[quality.name]) for row in result.points):
        caption += " Infinite values are not drawn."
    return _against_each_axis(result, quality.name, result.best, caption)


def saturation_plot(result: SweepResult) -> Plot:
    worst = max(range(len(result.points)), key=lambda index: result.points[index]["saturations"])
    return _against_each_axis(result, "saturations", worst, "Values that did not fit, over all records.")


def measures_plot(result: Swept, labels: Mapping[str, str], unit: str) -> Plot:
    """Several measures against each setting."""
    caption = f"{' and '.join(labels.values())} against each setting."
    if len(result.axes) > 1:
        caption += f" Settings that a panel does not show are held at {result.label(result.best)}."
    with new_plot(caption, len(result.axes), columns=2, height=3.1) as (plot, panels):
        for axes, (name, values) in zip(panels, result.axes.items(), strict=True):
            held = {other: value for other, value in result.varied(result.best).items() if other != name}
            rows = [row for row in result.points if held.items() <= row.items()]
            position = _positions(axes, name, values)
            for measure, label in labels.items():
                axes.plot([position[row[name]] for row in rows], [row[measure] for row in rows], "o-", label=label)
            axes.set_ylabel(unit)
            axes.legend()
    return plot
