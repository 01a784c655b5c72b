"""The plots that every sweep has."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from ecgrtl.golden.spec import Value
from ecgrtl.scripts.report.plots import COLOURS, GREY, RED, Plot, new_plot
from ecgrtl.scripts.report.table import cell_text
from ecgrtl.scripts.sweep.grid import point_label
from ecgrtl.scripts.sweep.meter import Objective, Row, Swept, at_target_text
from ecgrtl.scripts.sweep.result import SweepResult

_MAX_LABELS = 8

#: A linear axis spans at least this share of its values. A measure that moves by less than that share gets no panel.
_LEAST_SPAN, _NO_CHANGE = 0.2, 0.01

_BAR: dict[str, Any] = {"linewidth": 3.5, "alpha": 0.25, "solid_capstyle": "butt"}

#: How a point that cannot reach the target is drawn.
_MISSED: dict[str, Any] = {"marker": "x", "markersize": 8, "linestyle": "none", "color": "black"}


def _fair_limits(axes: Any, values: Sequence[float], most: float, direction: str = "y") -> None:
    """Keep an axis from blowing a tiny difference up, and from running past the most that a value can be."""
    if not (finite := [value for value in values if math.isfinite(value)]):
        return
    low, high = min(finite), max(finite)
    # Near their ceiling, percentages differ by little, and that little is what matters.
    least = _LEAST_SPAN * (max(abs(low), abs(high)) if math.isinf(most) else most / 10) or 1
    span = 1.15 * max(high - low, least)
    top = min((low + high + span) / 2, most + 0.02 * span)
    getattr(axes, f"set_{direction}lim")(max(top - span, -0.03 * span) if low >= 0 else top - span, top)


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
    else:
        _fair_limits(axes, finite, quality.most)


def _quartiles(result: Swept, index: int, name: str) -> list[float]:
    """The ends of the middle half of the records. With one record there are none."""
    values = [each[name] for each in result.measures[index] if math.isfinite(each.get(name, math.nan))]
    return np.percentile(values, [25, 75]).tolist() if len(values) > 1 else []


def _draw_spread(axes: Any, result: Swept, places: Mapping[int, Any], name: str, colour: str) -> list[float]:
    """Draw a bar over the middle half of the records at each point's place. Returns the bars' ends."""
    bars = {index: ends for index in places if (ends := _quartiles(result, index, name))}
    for index, ends in bars.items():
        axes.plot([places[index]] * 2, ends, color=colour, **_BAR)
    return [end for ends in bars.values() for end in ends]


def _spread_note(result: Swept) -> str:
    return f" Bars span the middle half of the {len(result.records)} records." if result.records[1:] else ""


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
    caption = f"{quality.title} against {cost.label}. Labels give {', '.join(result.axes)}."
    caption += _spread_note(result) + _missed_note(result)
    with new_plot(caption, height=4.2, name=f"{quality.name}_against_{cost.name}") as (plot, (axes,)):
        faint = {"color": GREY, "alpha": 0.45, "markeredgewidth": 0, "linestyle": "none", "label": "all points"}
        draw_rows(plot, axes, result.points, cost.name, quality.name, list(result.axes), None, **faint)
        axes.plot([costs[n] for n in front], [qualities[n] for n in front], "o-", color=RED, label="Pareto front")
        up_and_down = _draw_spread(axes, result, {n: costs[n] for n in front}, quality.name, RED)
        across = {n: ends for n in front if (ends := _quartiles(result, n, cost.name))}
        for index, ends in across.items():
            axes.plot(ends, [qualities[index]] * 2, color=RED, **_BAR)
        # Points of the front can crowd together; label those that are well apart.
        spacing, last = (max(costs) - min(costs)) / _MAX_LABELS, -math.inf
        for index in front:
            if costs[index] - last > spacing and math.isfinite(qualities[index]):
                label, last = ", ".join(map(cell_text, result.varied(index).values())), costs[index]
                axes.annotate(label, (last, qualities[index]), (4, -11), textcoords="offset points", fontsize="small")
        axes.set_xlabel(cost.label)
        axes.margins(0.08)
        _fair_limits(axes, [*costs, *(end for ends in across.values() for end in ends)], cost.most, "x")
        scale_quality(axes, quality, [*qualities, *up_and_down])
        axes.legend()
    return plot


def _lines_along(result: Swept, name: str, centre: int) -> dict[str, list[int]]:
    """The points along one setting. With two settings there is a line for each value of the other.

    With more, the others are held as they are at `centre`.
    """
    others = [other for other in result.axes if other != name]
    family = others if len(others) == 1 and len(result.axes[others[0]]) <= len(COLOURS) else []
    held = {other: result.points[centre][other] for other in others if other not in family}
    lines: dict[str, list[int]] = {}
    for index, row in enumerate(result.points):
        if all(row[other] == value for other, value in held.items()):
            lines.setdefault(point_label({other: row[other] for other in family}), []).append(index)
    return lines


def _positions(axes: Any, name: str, values: Sequence[Value]) -> dict[Value, Any]:
    axes.set_xlabel(name)
    if all(isinstance(value, int | float) for value in values):
        is_whole = all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=is_whole, steps=(1, 2, 5, 10)))
        return {value: value for value in values}
    axes.set_xticks(range(len(values)), map(cell_text, values))
    axes.margins(x=0.15)
    return {value: position for position, value in enumerate(values)}


def _draw_panel(plot: Plot, axes: Any, result: SweepResult, name: str, measure: str, centre: int) -> list[float]:
    """Draw a measure against one setting, with each line's reference dashed beside it. Returns the values drawn."""
    positions, lines = _positions(axes, name, result.axes[name]), _lines_along(result, name, centre)
    reference, drawn = result.references.get(measure), []
    # Lines whose references coincide share a black one, since their colours would only hide each other.
    references: dict[tuple[float, ...], list[str]] = {}
    for label, indices in lines.items():
        rows = [result.points[index] for index in indices]
        line = draw_rows(plot, axes, rows, name, measure, list(result.axes), positions, label=label or None)
        drawn += [row[measure] for row in rows]
        if measure != "saturations":  # They are totals, and not means.
            places = {index: positions[result.points[index][name]] for index in indices}
            drawn += _draw_spread(axes, result, places, measure, line.get_color())
        if reference:
            references.setdefault(tuple(row[reference] for row in rows), []).append(line.get_color())
    for values, colours in references.items():
        colour = colours[0] if len(colours) == 1 < len(lines) else "black"
        axes.plot(list(positions.values()), values, "--", linewidth=1, color=colour)
        drawn += values
    if references:
        axes.plot([], [], "k--", linewidth=1, label="wide words" if reference == "wide_cr" else "float")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=0.8, handlelength=1.2)
    return drawn


def _held_note(result: Swept, name: str, centre: int) -> str:
    if len(result.axes) == 1 or len(_lines_along(result, name, centre)) > 1:
        return ""
    return f" The rest are held at {point_label({n: v for n, v in result.varied(centre).items() if n != name})}."


def _moves_with(result: SweepResult, name: str, measure: str) -> bool:
    for indices in _lines_along(result, name, result.best).values():
        values = [result.points[index][measure] for index in indices]
        if not np.allclose(values, values[0], rtol=_NO_CHANGE, atol=0, equal_nan=True):
            return True
    return False


def setting_plots(result: SweepResult) -> list[Plot | str]:
    """Plot the error and a compressor's ratio against each setting, widths first. A flat line becomes a sentence.

    At a target the error is what is held, so only the ratio is drawn.
    """
    meter, content = result.meter, list[Plot | str]()
    objectives = [*([] if result.target else [meter.quality]), *([meter.cost] if meter.cost.name == "cr" else [])]
    varied = [name for name, values in result.axes.items() if len(values) > 1]
    for name in sorted(varied, key=lambda name: name not in result.widths):
        moving = [objective for objective in objectives if _moves_with(result, name, objective.name)]
        still = " and ".join(objective.label for objective in objectives if objective not in moving)
        unmoved = f" {name} moves {still} by less than {_NO_CHANGE:.0%}." if still else ""
        if not moving:
            content.append(unmoved.strip() + _held_note(result, name, result.best))
            continue
        caption = f"{' and '.join([moving[0].title, *(each.label for each in moving[1:])])} against {name}.{unmoved}"
        if any(objective.name in result.references for objective in moving):
            caption += " Dashed lines are the same designs with no rounding."
        if any(math.isinf(row[meter.quality.name]) for row in result.points):
            caption += " Infinite values are not drawn."
        caption += _spread_note(result) + _missed_note(result) + _held_note(result, name, result.best)
        with new_plot(caption, len(moving), columns=2, height=3.3, name=f"against_{name}") as (plot, panels):
            for axes, objective in zip(panels, moving, strict=True):
                scale_quality(axes, objective, _draw_panel(plot, axes, result, name, objective.name, result.best))
        content.append(plot)
    return content


def saturation_plot(result: SweepResult) -> Plot:
    worst = max(range(len(result.points)), key=lambda index: result.points[index]["saturations"])
    caption = "Values that did not fit, over all records."
    caption += f" Settings that a panel does not show are held at {result.label(worst)}." * (len(result.axes) > 2)
    with new_plot(caption, len(result.axes), columns=2, height=3.3, name="saturations") as (plot, panels):
        for axes, name in zip(panels, result.axes, strict=True):
            drawn = _draw_panel(plot, axes, result, name, "saturations", worst)
            axes.set_yscale("symlog", linthresh=1)
            axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axes.set(ylabel="saturations", ylim=(-0.2, 2 * max(drawn) + 1))
    return plot


def measures_plot(result: Swept, labels: Mapping[str, str], unit: str, most: float = math.inf) -> Plot:
    """Several measures against each setting. None of them can pass `most`."""
    caption = f"{' and '.join(labels.values())} against each setting.{_spread_note(result)}"
    if len(result.axes) > 1:
        caption += f" Settings that a panel does not show are held at {result.label(result.best)}."
    with new_plot(caption, len(result.axes), columns=2, height=3.1, name="_and_".join(labels)) as (plot, panels):
        for axes, (name, values) in zip(panels, result.axes.items(), strict=True):
            held = {other: value for other, value in result.varied(result.best).items() if other != name}
            rows = {index: row for index, row in enumerate(result.points) if held.items() <= row.items()}
            positions, drawn = _positions(axes, name, values), []
            for measure, label in labels.items():
                line = draw_rows(
                    plot, axes, list(rows.values()), name, measure, list(result.axes), positions, label=label
                )
                places = {index: positions[row[name]] for index, row in rows.items()}
                drawn += [row[measure] for row in rows.values()]
                drawn += _draw_spread(axes, result, places, measure, line.get_color())
            axes.set_ylabel(unit)
            _fair_limits(axes, drawn, most)
            axes.legend()
    return plot
