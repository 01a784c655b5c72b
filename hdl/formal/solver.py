"""Asking an SMT solver about a few cycles of a model."""

import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgrtl.golden.errors import ToolError
from ecgrtl.golden.process import run_tool, tail
from ecgrtl.hdl.formal.flags import Flag
from ecgrtl.hdl.formal.model import Model
from ecgrtl.hdl.synth.tools import GET_TOOLS

#: The value of each input pin in each cycle.
Trace = list[dict[str, int]]


def find_solver() -> Path:
    """Yices, or else Z3. One that came from PyPI lies beside Python, which need not be on PATH."""
    for name in ("yices-smt2", "z3"):
        if path := shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name):
            return Path(path)
    raise ToolError(f"neither Yices nor Z3 was found. {GET_TOOLS}")


def solver_version() -> str:
    return run_tool([find_solver(), "--version"]).strip().partition("\n")[0]


def ask(query: str, seconds: float) -> str:
    """What the solver answers. Raises `TimeoutError` if it cannot tell in time."""
    with tempfile.TemporaryDirectory(prefix="ecgrtl-") as folder:
        Path(folder, "query.smt2").write_text(query)
        try:
            return run_tool([find_solver(), "query.smt2"], Path(folder), timeout=seconds)
        except subprocess.TimeoutExpired:
            raise TimeoutError from None


def _pin(name: str, cycle: int) -> str:
    return f"(|model_n {name}| s{cycle})"


def low(flags: Iterable[Flag], cycles: Iterable[int]) -> list[str]:
    """That none of `flags` is raised in any of `cycles`."""
    listed = list(flags)
    return [f"(not {_pin(flag.port, cycle)})" for cycle in cycles for flag in listed]


def raised(flags: Iterable[Flag], cycles: Iterable[int]) -> str:
    return f"(not (and true {' '.join(low(flags, cycles))}))"


IN_RESET = _pin("rst", 0)


@dataclass(frozen=True)
class Solver:
    model: Model
    seconds: float

    def search(self, last_cycle: int, facts: Sequence[str]) -> Trace | None:
        """Inputs under which all `facts` hold, from any state in cycle 0, or None if there can be none.

        Raises `TimeoutError` if the solver cannot tell in time.
        """
        cycles = range(last_cycle + 1)
        assumptions = [flag for flag in self.model.flags if flag.kind == "assumption"]
        steps = [f"(|model_t| s{cycle - 1} s{cycle})" for cycle in cycles[1:]]
        pins = [_pin(name, cycle) for cycle in cycles for name in self.model.inputs]
        lines = [
            "(set-option :produce-models true)\n(set-logic QF_AUFBV)",
            self.model.smt,
            *(f"(declare-fun s{cycle} () |model_s|)" for cycle in cycles),
            *(f"(assert {fact})" for fact in (*steps, *low(assumptions, cycles[1:]), *facts)),
            "(check-sat)",
            *(f"(get-value ({pin}))" for pin in pins),
        ]
        verdict, _, values = ask("\n".join(lines), self.seconds).strip().partition("\n")
        if verdict == "unsat":
            return None
        found = re.findall(r"\s(true|false|#b[01]+|#x[0-9a-fA-F]+)\)\)", values)
        if verdict != "sat" or len(found) != len(pins):
            raise ToolError(f"the solver failed:\n{verdict}\n{tail(values)}")
        numbers = (int({"true": "1", "false": "0"}.get(text, text.replace("#", "0")), 0) for text in found)
        return [{name: next(numbers) for name in self.model.inputs} for _ in cycles]

    def impossible(self, last_cycle: int, facts: Sequence[str]) -> bool:
        """Whether the solver shows in time that `facts` cannot all hold."""
        try:
            return self.search(last_cycle, facts) is None
        except TimeoutError:
            return False
