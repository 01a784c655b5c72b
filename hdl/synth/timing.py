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

#: The slowest paths in IceStorm's timings_up5k.txt, rounded up, each with the SB_MAC16 set-up that it is listed under.
#: A part of the multiplier, before or after its pipeline register, is charged the whole.
MULTIPLIER_PS = 9050  # MUL_S_16X16_BYPASS, from B to O.
ADDER_PS = 5270  # ADS_U_32P32_BYPASS, from B to O.
MULTIPLIER_AND_ADDER_PS = 11240  # MAC_U_16X16_BYPASS, from B to CO.
_CLOCK_TO_OUTPUT_PS = 2120  # MUL_S_8X8_ALL_PIPELINE, from CLK to O.

_CLOCK_PINS = {"CLK", "RCLK", "CLOCK"}

#: Values of `TOPOUTPUT_SELECT` and `BOTOUTPUT_SELECT`. The other two give a product that bypasses the adder.
_FROM_ADDER, _FROM_ACCUMULATOR = 0, 1

_Pin = tuple[str, str]  #: A cell, and one of its pins.


@dataclass
class _Graph:
    """A timing graph, with all times in picoseconds."""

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
    selects = {setting.get(f"{half}OUTPUT_SELECT", _FROM_ADDER) for half in ("TOP", "BOT")}
    through = MULTIPLIER_AND_ADDER_PS if selects & {_FROM_ADDER, _FROM_ACCUMULATOR} else MULTIPLIER_PS
    if setting.get("PIPELINE_16x16_MULT_REG1") or setting.get("PIPELINE_16x16_MULT_REG2"):
        graph.setups[factors], graph.starts[result] = MULTIPLIER_PS, through
    else:
        graph.sources[result][factors] = through
    graph.setups[result] = 0
    for output in [each for each in graph.starts if each[0] == cell and each not in (factors, result)]:
        graph.starts[output] = _CLOCK_TO_OUTPUT_PS
        if selects != {_FROM_ACCUMULATOR} or not output[1].startswith("O_"):  # No register holds the carries.
            graph.sources[output][result] = 0


def longest_path_ps(sdf: str, netlist: Mapping[str, Any]) -> int:
    """Find the critical path between registers. `netlist` is the placed JSON, which says how each DSP is set up."""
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
