"""The plots that every sweep has."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import ticker

from ecgrtl.golden.spec import Value
from ecgrtl.scripts.report.plots import COLOURS, GREY, RED, Plot, new_plot
from ecgrtl.scripts.report.table import cell_text
from ecgrtl.scripts.sweep.grid import point_label
from ecgrtl.scripts.sweep.meter import Objective, Row, Swept, at_target_text
from ecgrtl.scripts.sweep.result import SweepResult

_MAX_LABELS = 8

#: How a point that cannot reach the target is drawn.
_MISSED: dict[str, Any] = {"marker": "x", "markersize": 8, "linestyle": "none", "color": "black"}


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


def _identity(row: Row, settings: Sequence[str], measures: Sequence[str]) -> str:
    figures = ", ".join(f"{name} {cell_text(row[name])}" for name in measures if name in row and name not in settings)
    missed = "" if at_target_text(row) == "yes" else f" (reached: {at_target_text(row)})"
    return f"{point_label({name: row[name] for name in settings}) or 'the given spec'}: {figures}{missed}"


def draw_rows(
    plot: Plot,
    axes: Any,
    rows: Sequence[Row],
    x: str,
    y: str,
    settings: Sequence[str],
    positions: Mapping[Value, Any] | None = None,
    **style: Any,
) -> Any:
    """Draw a line through `rows`, and return it. On a page, pointing at one shows its `settings` and its figures."""
    xs, ys = [positions[row[x]] if positions else row[x] for row in rows], [row[y] for row in rows]
    measures = list(dict.fromkeys([x, y, "cr", "prdn"]))
    plot.name_points(axes, xs, ys, [_identity(row, settings, measures) for row in rows])
    if missed := [n for n, row in enumerate(rows) if at_target_text(row) != "yes"]:
        axes.plot([xs[n] for n in missed], [ys[n] for n in missed], **_MISSED)
    return axes.plot(xs, ys, **({"marker": "o"} | style))[0]


def _missed_note(result: SweepResult) -> str:
    if all(at_target_text(row) == "yes" for row in result.points):
        return ""
    return f" Crosses cannot reach {result.target}, or do so only by lossless coding."


def front_plot(result: SweepResult, cost: Objective | None = None) -> Plot:
    cost, quality = cost or result.cost, result.quality
    front = sorted(result.front_against(cost), key=lambda index: result.points[index][cost.name])
    costs, qualities = ([row[objective.name] for row in result.points] for objective in (cost, quality))
    caption = f"{quality.title} against {cost.label}. Labels give {', '.join(result.axes)}.{_missed_note(result)}"
    with new_plot(caption, height=4.2) as (plot, (axes,)):
        faint = {"color": GREY, "alpha": 0.45, "markeredgewidth": 0, "linestyle": "none", "label": "all points"}
        draw_rows(plot, axes, result.points, cost.name, quality.name, list(result.axes), None, **faint)
        axes.plot([costs[n] for n in front], [qualities[n] for n in front], "o-", color=RED, label="Pareto front")
        # Points of the front can crowd together; label those that are well apart.
        spacing, last = (max(costs) - min(costs)) / _MAX_LABELS, -math.inf
        for index in front:
            if costs[index] - last > spacing and math.isfinite(qualities[index]):
                label, last = ", ".join(map(cell_text, result.varied(index).values())), costs[index]
                axes.annotate(label, (last, qualities[index]), (4, -11), textcoords="offset points", fontsize="small")
        axes.set_xlabel(cost.label)
        axes.margins(0.08)
        scale_quality(axes, quality, qualities)
        axes.legend()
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


def _draw_panel(plot: Plot, axes: Any, result: SweepResult, name: str, measure: str, centre: int) -> list[float]:
    """A measure against one setting, with each line's reference dashed beside it. Returns the values drawn."""
    positions, lines = _positions(axes, name, result.axes[name]), _slices(result, name, centre)
    reference, drawn = result.references.get(measure), []
    # Lines whose references coincide share a black one, since their colours would only hide each other.
    references: dict[tuple[float, ...], list[str]] = {}
    for label, rows in lines.items():
        line = draw_rows(plot, axes, rows, name, measure, list(result.axes), positions, label=label or None)
        drawn += [row[measure] for row in rows]
        if reference:
            references.setdefault(tuple(row[reference] for row in rows), []).append(line.get_color())
    for values, colours in references.items():
        colour = colours[0] if len(colours) == 1 < len(lines) else "black"
        axes.plot(list(positions.values()), values, "--", linewidth=1, color=colour)
        drawn += values
    if references:
        axes.plot([], [], "k--", linewidth=1, label="wide words" if reference == "wide_cr" else "float")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=1, handlelength=1.5)
    return drawn


def _held_note(result: SweepResult, centre: int) -> str:
    all_shown = len(result.axes) == 1 or (len(result.axes) == 2 and max(map(len, result.axes.values())) <= len(COLOURS))
    return "" if all_shown else f" Settings that a panel does not show are held at {result.label(centre)}."


def quality_plot(result: SweepResult) -> Plot:
    """A row for each setting: the error, and for a compressor its ratio beside it."""
    meter = result.meter
    objectives = [meter.quality, *([meter.cost] if meter.cost.name == "cr" else [])]
    caption = f"{meter.quality.title}{' and compression ratio' * (len(objectives) > 1)} against each setting."
    if result.references:
        caption += " Dashed lines are the same designs with no rounding: in a line's colour, or black if shared."
    if any(math.isinf(row[meter.quality.name]) for row in result.points):
        caption += " Infinite values are not drawn."
    caption += _missed_note(result) + _held_note(result, result.best)
    views = [(name, objective) for name in result.axes for objective in objectives]
    with new_plot(caption, len(views), columns=2, height=3.5) as (plot, panels):
        for axes, (name, objective) in zip(panels, views, strict=True):
            scale_quality(axes, objective, _draw_panel(plot, axes, result, name, objective.name, result.best))
    return plot


def saturation_plot(result: SweepResult) -> Plot:
    worst = max(range(len(result.points)), key=lambda index: result.points[index]["saturations"])
    caption = f"Values that did not fit, over all records.{_held_note(result, worst)}"
    with new_plot(caption, len(result.axes), columns=2, height=3.5) as (plot, panels):
        for axes, name in zip(panels, result.axes, strict=True):
            drawn = _draw_panel(plot, axes, result, name, "saturations", worst)
            axes.set_yscale("symlog", linthresh=1)
            axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axes.set(ylabel="saturations", ylim=(-0.2, 2 * max(drawn) + 1))
    return plot


def measures_plot(result: Swept, labels: Mapping[str, str], unit: str) -> Plot:
    """Several measures against each setting."""
    caption = f"{' and '.join(labels.values())} against each setting."
    if len(result.axes) > 1:
        caption += f" Settings that a panel does not show are held at {result.label(result.best)}."
    with new_plot(caption, len(result.axes), columns=2, height=3.1) as (plot, panels):
        for axes, (name, values) in zip(panels, result.axes.items(), strict=True):
            held = {other: value for other, value in result.varied(result.best).items() if other != name}
            rows = [row for row in result.points if held.items() <= row.items()]
            positions = _positions(axes, name, values)
            for measure, label in labels.items():
                draw_rows(plot, axes, rows, name, measure, list(result.axes), positions, label=label)
            axes.set_ylabel(unit)
            axes.legend()
    return plot
