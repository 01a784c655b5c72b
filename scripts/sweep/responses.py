"""The frequency response of each filter of a chain, with its coefficients as designed and as rounded."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from ecgrtl.golden.chain import ChainSpec
from ecgrtl.golden.chain.operations.filters import Filter, Section
from ecgrtl.golden.chain.words import Node
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.scripts.report.plots import COLOURS, Plot, new_plot

_POINTS, _SHOWN_DB, _MOST_PLOTS = 1500, 90, 12


def _gain_db(nodes: Sequence[Node], cycles: Floats, rounded: bool) -> Floats:
    """The gain of filters in a row, at frequencies in cycles a sample of the chain's input."""
    gain = np.ones(len(cycles), complex)
    for node in nodes:
        filter_, delay = node.arithmetic, np.exp(-2j * np.pi * cycles * node.inputs[0].period)
        assert isinstance(filter_, Filter)
        gain *= polyval(delay, filter_.rounded if rounded else filter_.design)
        if isinstance(filter_, Section):
            poles = polyval(delay, (1, *(filter_.rounded_poles if rounded else filter_.design_poles)))
            gain /= np.where(poles, poles, 1e-12)
    return 20 * np.log10(np.maximum(abs(gain), 1e-12))


def _paths(spec: ChainSpec) -> dict[str, list[Node]]:
    """List, for each output of a stage that filters, the nodes that lead to it from that stage's input."""
    paths: dict[str, list[Node]] = {}
    for node in spec.graph.nodes:
        if isinstance(node.arithmetic, Filter):
            before = paths.get(node.inputs[0].name, [])
            paths[node.name] = [*(each for each in before if each.stage == node.stage), node]
    return {name: nodes for name, nodes in paths.items() if nodes[-1].is_output}


def response_plots(specs: Sequence[ChainSpec]) -> list[Plot]:
    """One plot for each filter, with a line for each width of its coefficients that the sweep has."""
    plots, all_paths = [], [(spec, _paths(spec)) for spec in specs]
    for name, design in list(all_paths[0][1].items())[:_MOST_PLOTS]:
        stage, by_width = design[0].stage, {}
        for spec, paths in all_paths:
            # A point at which the filter itself differs, as with another wavelet, is left out.
            if [n.arithmetic.design for n in paths.get(name, ())] == [n.arithmetic.design for n in design]:  # type: ignore[attr-defined]
                by_width[getattr(spec, f"{stage}.coef_bits") or spec.coef_bits] = paths[name]
        cycles = np.linspace(0, 0.5 / design[0].inputs[0].period, _POINTS)
        hertz, wanted = cycles * specs[0].fs, _gain_db(design, cycles, rounded=False)
        caption = f"The response of {name}, with its coefficients as designed and as rounded."
        with new_plot(caption, height=3, name=f"response_{name}") as (plot, (axes,)):
            axes.plot(hertz, wanted, color="black", linewidth=3, alpha=0.25, label="float")
            peak = wanted.max()
            for bits in sorted(by_width)[: len(COLOURS)]:
                gain = _gain_db(by_width[bits], cycles, rounded=True)
                axes.plot(hertz, gain, linewidth=1, label=f"{bits} bits")
                peak = max(peak, min(gain.max(), wanted.max() + 20))
            lowest = max(wanted.min() - 10, wanted.max() - _SHOWN_DB)
            axes.set(xlabel="Hz", ylabel=f"gain of {name} (dB)", xlim=(0, hertz[-1]), ylim=(lowest, peak + 5))
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1, handlelength=1.5)
        plots.append(plot)
    return plots
