"""The longest path of a routed iCE40 design, with its DSP blocks counted.

nextpnr treats every pin of a DSP block as a register with no delay, which cuts each path through one in two. This
takes nextpnr's own delays for everything else, from its SDF file, and puts those paths together again.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any

#: In IceStorm's timings for the UP5K, the slowest ways through the multiplier and the adder, and through the adder
#: alone, rounded up. A part of the multiplier, before or after its pipeline register, is charged the whole.
MULTIPLIER_PS = 9000
ADDER_PS = 4000

#: An allowance for a register within the block. A logic cell's takes 1,390 ps.
_CLOCK_TO_OUTPUT_PS = 2000

_CLOCK_PINS = {"CLK", "RCLK", "CLOCK"}
_FROM_ACCUMULATOR = 1  #: The value of `TOPOUTPUT_SELECT` or `BOTOUTPUT_SELECT` that gives a registered output.

_Pin = tuple[str, str]  #: A cell, and one of its pins.


@dataclass
class _Graph:
    """All times are in picoseconds."""

    starts: dict[_Pin, int] = field(default_factory=dict)
    setups: dict[_Pin, int] = field(default_factory=dict)
    sources: dict[_Pin, dict[_Pin, int]] = field(default_factory=lambda: defaultdict(dict))

    def longest_path(self) -> int:
        arrivals = dict(self.starts)
        for pin in TopologicalSorter(self.sources).static_order():
            times = [arrivals[source] + delay for source, delay in self.sources[pin].items() if source in arrivals]
            if times:
                arrivals[pin] = max(arrivals.get(pin, 0), *times)
        return max((arrivals[pin] + setup for pin, setup in self.setups.items() if pin in arrivals), default=0)


def _read(sdf: str) -> _Graph:
    graph, sdf = _Graph(), sdf.replace("\\", "")
    for source, output, sink, pin, delay in re.findall(r"INTERCONNECT (\S+)/(\S+) (\S+)/(\S+) \(\d+:\d+:(\d+)", sdf):
        graph.sources[sink, pin][source, output] = int(delay)
    for text in sdf.split("(INSTANCE ")[1:]:
        cell = text.partition("\n")[0].removesuffix(")")
        for pin, output, delay in re.findall(r"IOPATH (\S+) (\S+) \(\d+:\d+:(\d+)", text):
            if pin in _CLOCK_PINS:
                graph.starts[cell, output] = int(delay)
            else:
                graph.sources[cell, output][cell, pin] = int(delay)
        for pin, setup in re.findall(r"SETUPHOLD \(posedge (\S+)\) \(\w+ \w+\) \(\d+:\d+:(\d+)", text):
            graph.setups[cell, pin] = int(setup)
    return graph


def _add_dsp(graph: _Graph, cell: str, setting: Mapping[str, int]) -> None:
    factors, result = (cell, "factors"), (cell, "result")
    for _, pin in [each for each in graph.sources if each[0] == cell]:
        if bus := re.fullmatch(r"([ABCD])_\d+|CI|ACCUMCI|SIGNEXTIN|ADDSUB\w+|OLOAD\w+", pin):
            target, delay = (factors, 0) if bus[1] in ("A", "B") else (result, ADDER_PS)
            if setting.get(f"{bus[1]}_REG"):
                graph.starts[target] = _CLOCK_TO_OUTPUT_PS + delay
            else:
                graph.sources[target][cell, pin] = delay
    if setting.get("PIPELINE_16x16_MULT_REG1") or setting.get("PIPELINE_16x16_MULT_REG2"):
        graph.setups[factors] = graph.starts[result] = MULTIPLIER_PS
    else:
        graph.sources[result][factors] = MULTIPLIER_PS
    registered = [setting.get(f"{half}OUTPUT_SELECT") == _FROM_ACCUMULATOR for half in ("TOP", "BOT")]
    graph.setups[result] = 0
    for output in [each for each in graph.starts if each[0] == cell and each not in (factors, result)]:
        graph.starts[output] = _CLOCK_TO_OUTPUT_PS
        if not all(registered):
            graph.sources[output][result] = 0


def longest_path_ps(sdf: str, netlist: Mapping[str, Any]) -> int:
    """From register to register. `netlist` is the JSON that was placed, which says how each DSP block is set up."""
    graph = _read(sdf)
    settings = {
        f"{name}_DSP".replace("\\", ""): {key: int(value, 2) for key, value in cell["parameters"].items()}
        for module in netlist["modules"].values()
        for name, cell in module["cells"].items()
        if cell["type"] == "SB_MAC16"
    }
    for cell in re.findall(r'"ICESTORM_DSP"\)\s*\(INSTANCE (\S+)\)', sdf.replace("\\", "")):
        _add_dsp(graph, cell, settings[cell])
    return graph.longest_path()
