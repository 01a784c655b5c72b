"""One netlist that holds many faults, any one of which can be switched on."""

import json
import shlex
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.hdl.formal.model import FOR_SMT
from ecgrtl.hdl.formal.smt import SmtModule
from ecgrtl.hdl.synth.tools import run_yosys
from ecgrtl.sim.signoff.equivalence import Equivalence

#: The environment variable whose number picks the fault when a simulation starts. 0 is none.
SELECTOR = "ECGRTL_MUTANT"
SELECTOR_VERILOG = f'reg [15:0] mutant; initial mutant = $c32("std::atoi(std::getenv(\\"{SELECTOR}\\"))");'
MAX_MUTANTS = 10_000

_MODES = {
    "const0": "stuck at 0",
    "const1": "stuck at 1",
    "inv": "inverted",
    "cnot0": "inverted while bit {} is 0",
    "cnot1": "inverted while bit {} is 1",
}


@dataclass(frozen=True)
class Mutant:
    number: int
    fault: str
    feeds: str  #: The nearest named register, RAM or pin that the faulty bit reaches.


def _obscurity(name: str) -> tuple[bool, bool, bool, int]:
    """Rank a net's names, the best lowest. It has one in each block on its way, and the best is its driver's."""
    return "$" in name, ".i__" in name, name.count(".") < 2, len(name)


class _Netlist:
    def __init__(self, module: Mapping[str, Any]) -> None:
        self.cells, self._readers = module["cells"], defaultdict(list)
        self._names: dict[int, str] = {}
        for name, net in sorted(module["netnames"].items(), key=lambda item: _obscurity(item[0]), reverse=True):
            if not net["hide_name"] and not name.rpartition(".")[2].startswith("_"):
                self._names |= dict.fromkeys(net["bits"], name.removeprefix("core."))
        for cell in self.cells.values():
            for bit in self._bits(cell, "input"):
                self._readers[bit].append(cell)

    @staticmethod
    def _bits(cell: Mapping[str, Any], direction: str) -> list[int]:
        ports = (port for port, flow in cell["port_directions"].items() if flow == direction)
        return [bit for port in ports for bit in cell["connections"][port] if isinstance(bit, int)]

    def feeds(self, name: str) -> str:
        queue, seen = deque([self.cells[name]]), set()
        while queue:
            cell = queue.popleft()
            if "MEMID" in cell["parameters"]:
                return cell["parameters"]["MEMID"].removeprefix("\\core.")
            for bit in (bit for bit in self._bits(cell, "output") if bit not in seen):
                if bit in self._names and ("dff" in cell["type"] or not self._readers[bit]):
                    return self._names[bit]
                seen.add(bit)
                queue.extend(self._readers[bit])
        return "nothing"


def _describe(number: int, command: str, netlist: _Netlist) -> Mutant:
    words = shlex.split(command.replace("\\", "\\\\"))[1:]
    option = dict(zip(words[::2], words[1::2], strict=True))
    kind, mode = netlist.cells[option["-cell"]]["type"], _MODES[option["-mode"]].format(option.get("-ctrlbit"))
    return Mutant(number, f"{kind[1:]} {option['-port']}[{option['-portbit']}] {mode}", netlist.feeds(option["-cell"]))


def mutate(core: Core[Any], count: int, seed: int) -> tuple[str, list[Mutant], Equivalence]:
    """Have Yosys pick faults among word-level pins. Returns Verilog that holds them, their list, and an SMT model."""
    if not 1 <= count <= MAX_MUTANTS:
        raise InputError(f"a run takes 1 to {MAX_MUTANTS:,} mutants, not {count:,}")
    top = core.module_name
    script = (
        *("read_verilog core.v", f"synth -flatten -noalumacc -top {top} -run :fine", "opt -full", "wreduce", "opt"),
        *(
            f"mutate -list {2 * count + 10} -seed {seed % 2**31} -o list.ys",
            "write_rtlil core.il",
            "write_json core.json",
        ),
    )
    folder = run_yosys(script, {"core.v": to_verilog(core.spec)})
    # A fault on a clock makes a race, whose outcome is the simulator's choice.
    commands = [line for line in (folder / "list.ys").read_text().splitlines() if "CLK -portbit" not in line][:count]
    netlist = _Netlist(json.loads((folder / "core.json").read_text())["modules"][top])

    switched = (f"{command} -ctrl mutant 16 {number}" for number, command in enumerate(commands, 1))
    # Verilator stops when the cases of a parallel case overlap, which would be a catch that the bench never made.
    write = "write_verilog -noattr -noparallelcase mutated.v"
    finish = "read_rtlil core.il", *switched, "design -save mutated", f"delete -port {top}/mutant", write
    for_solver = "design -load mutated", *FOR_SMT, "write_smt2 mutated.smt2"
    mutated = run_yosys((*finish, *for_solver), {"core.il": (folder / "core.il").read_text()})
    verilog = (mutated / "mutated.v").read_text()
    verilog = verilog.replace("wire [15:0] mutant;", SELECTOR_VERILOG)
    mutants = [_describe(number, command, netlist) for number, command in enumerate(commands, 1)]
    return verilog, mutants, Equivalence(SmtModule((mutated / "mutated.smt2").read_text(), top))
