"""A gate netlist from Yosys, as arrays that the simulator can run."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import ToolError

#: Yosys numbers its nets from 2, which leaves these two for the constants.
LOW, HIGH = 0, 1

#: What a node is. An inverter is a NAND with both inputs on one net.
NAND, NOR, ASYNC_READ = 0, 1, 2
_GATES = {"$_NAND_": NAND, "$_NOT_": NAND, "$_NOR_": NOR}

#: A port of a RAM. `address`, `data`, `enable` and `reset_value` are where their nets start in `Netlist.buses`.
RAM_PORT = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("base", "first_word", "words", "width", "address", "address_bits", "data", "enable"),
            *("clocked", "transparent", "reset", "reset_needs_enable", "reset_value"),
        )
    ]
)

Bits = NDArray[np.uint8]
Indices = NDArray[np.int32]


class Netlist(NamedTuple):
    """`levels` and `contents` start as they are at power-up, and a simulation changes them."""

    levels: Bits  #: Of each net.
    nodes: Indices  #: Rows of kind, two inputs and output, each after those that drive it. A read names its port.
    fanout_start: Indices  #: The nodes that net n drives are `fanout[fanout_start[n] : fanout_start[n + 1]]`.
    fanout: Indices
    async_reads: Ints  #: The nodes that are RAM ports.
    flip_flops: Indices  #: Rows of D and Q.
    reads: NDArray[Any]
    writes: NDArray[Any]
    buses: Indices
    contents: Bits  #: Every bit of every RAM.


def _nets(bits: Iterable[int | str]) -> list[int]:
    """An undefined bit is low."""
    return [bit if isinstance(bit, int) else int(bit == "1") for bit in bits]


def _constant(text: str) -> list[int]:
    """The bits of a parameter, lowest first."""
    return _nets(reversed(text))


def _part(bits: Sequence[int], number: int, width: int) -> list[int]:
    return list(bits[number * width : (number + 1) * width])


class _Builder:
    def __init__(self, net_count: int) -> None:
        self.levels = np.zeros(net_count, np.uint8)
        self.levels[HIGH] = 1
        self.nodes: list[tuple[tuple[int, ...], list[int], list[int]]] = []  # Each row, its inputs and its outputs.
        self.flip_flops: list[tuple[int, int]] = []
        self.reads: list[tuple[int, ...]] = []
        self.writes: list[tuple[int, ...]] = []
        self.buses: list[int] = []
        self.contents: list[int] = []

    def add(self, cell: Mapping[str, Any]) -> None:
        kind, pins = cell["type"], {name: _nets(bits) for name, bits in cell["connections"].items()}
        if kind in _GATES:
            inputs = pins["A"] + pins.get("B", pins["A"])
            self.nodes.append(((_GATES[kind], *inputs, *pins["Y"]), inputs, pins["Y"]))
        elif kind == "$_DFF_P_":
            self.flip_flops.append((pins["D"][0], pins["Q"][0]))
        elif kind == "$mem_v2":
            self._add_ram(cell["parameters"], pins)
        elif kind != "$scopeinfo":
            raise ToolError(f"the gate netlist has a {kind} cell, whose activity cannot be simulated")

    def _bus(self, nets: Sequence[int]) -> int:
        self.buses += nets
        return len(self.buses) - len(nets)

    def _add_ram(self, parameters: Mapping[str, str], pins: Mapping[str, list[int]]) -> None:
        first_word, words, width, address_bits, read_count, write_count = (
            int(parameters[name], 2) for name in ("OFFSET", "SIZE", "WIDTH", "ABITS", "RD_PORTS", "WR_PORTS")
        )
        shape = len(self.contents), first_word, words, width
        self.contents += _constant(parameters["INIT"].rjust(words * width, "0"))
        for port in range(write_count):
            address = self._bus(_part(pins["WR_ADDR"], port, address_bits))
            data, enable = (self._bus(_part(pins[name], port, width)) for name in ("WR_DATA", "WR_EN"))
            self.writes.append((*shape, address, address_bits, data, enable, 1, 0, LOW, 0, 0))
        for port in range(read_count):
            address_nets, data_nets = _part(pins["RD_ADDR"], port, address_bits), _part(pins["RD_DATA"], port, width)
            clocked = _constant(parameters["RD_CLK_ENABLE"])[port]
            transparent = any(_part(_constant(parameters["RD_TRANSPARENCY_MASK"]), port, write_count))
            reset = pins["RD_SRST"][port], _constant(parameters["RD_CE_OVER_SRST"])[port]
            reset_value = self._bus(_part(_constant(parameters["RD_SRST_VALUE"]), port, width))
            buses = self._bus(address_nets), address_bits, self._bus(data_nets), self._bus([pins["RD_EN"][port]])
            if clocked:
                self.levels[data_nets] = _part(_constant(parameters["RD_INIT_VALUE"]), port, width)
            else:
                self.nodes.append(((ASYNC_READ, len(self.reads), 0, 0), address_nets, data_nets))
            self.reads.append((*shape, *buses, clocked, transparent, *reset, reset_value))

    def finish(self) -> Netlist:
        driver = {net: number for number, (_, _, outputs) in enumerate(self.nodes) for net in outputs}
        needs = {number: [driver[net] for net in node[1] if net in driver] for number, node in enumerate(self.nodes)}
        ordered = [self.nodes[number] for number in TopologicalSorter(needs).static_order()]
        loads = sorted({(net, position) for position, (_, inputs, _) in enumerate(ordered) for net in inputs})
        nets, fanout = np.array(loads, np.int32).reshape(-1, 2).T
        return Netlist(
            self.levels,
            np.array([row for row, _, _ in ordered], np.int32).reshape(-1, 4),
            np.searchsorted(nets, np.arange(len(self.levels) + 1)).astype(np.int32),
            fanout.copy(),
            np.flatnonzero([row[0] == ASYNC_READ for row, _, _ in ordered]),
            np.array(self.flip_flops, np.int32).reshape(-1, 2),
            np.array(self.reads, RAM_PORT),
            np.array(self.writes, RAM_PORT),
            np.array(self.buses, np.int32),
            np.array(self.contents, np.uint8),
        )


def read_netlist(module: Mapping[str, Any]) -> tuple[Netlist, dict[str, Ints]]:
    """The netlist of a module in Yosys's JSON, and the nets of each of its pins."""
    named = [(_nets(net["bits"]), net["attributes"].get("init", "")) for net in module["netnames"].values()]
    builder = _Builder(max(max(nets, default=HIGH) for nets, _ in named) + 1)
    for nets, initial in named:
        for net, level in zip(nets, _constant(initial), strict=False):
            if net > HIGH and level:
                builder.levels[net] = 1
    for cell in module["cells"].values():
        builder.add(cell)
    return builder.finish(), {name: np.array(_nets(port["bits"])) for name, port in module["ports"].items()}
