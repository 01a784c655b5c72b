"""Building SMT queries about a module that Yosys's `write_smt2` wrote, and running the solver on them."""

import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ecgrtl.golden.support.errors import ToolError
from ecgrtl.golden.support.process import run_tool, tail
from ecgrtl.hdl.synth.tools import GET_TOOLS


def find_solver() -> Path:
    """Find Yices, or else Z3. One that came from PyPI lies beside Python, which need not be on PATH."""
    for name in ("yices-smt2", "z3"):
        if path := shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name):
            return Path(path)
    raise ToolError(f"neither Yices nor Z3 was found. {GET_TOOLS}")


def solver_version() -> str:
    return run_tool([find_solver(), "--version"]).strip().partition("\n")[0]


def all_of(terms: Iterable[str]) -> str:
    return f"(and true {' '.join(terms)})"


def any_of(terms: Iterable[str]) -> str:
    return f"(or false {' '.join(terms)})"


def negated(term: str) -> str:
    return f"(not {term})"


def equal(first: str, second: str) -> str:
    return f"(= {first} {second})"


def number(value: int, bits: int) -> str:
    return f"(_ bv{value} {bits})"


@dataclass(frozen=True)
class SmtModule:
    """The module `name`, as the SMT-LIB `text`. A state holds its inputs, registers and RAMs in one clock cycle."""

    text: str
    name: str

    def pin(self, pin: str, state: str) -> str:
        return f"(|{self.name}_n {pin}| {state})"

    def follows(self, earlier: str, later: str) -> str:
        """The term that says that one clock edge leads from the `earlier` state to the `later` one."""
        return f"(|{self.name}_t| {earlier} {later})"

    def same_storage(self, first: str, second: str, but: Sequence[str] = ()) -> str:
        """The term that says that two states agree in every register and RAM, `but` those whose names start so."""
        names = (name for name, wire in self._storage.items() if not wire.lstrip("\\").startswith(tuple(but)))
        return all_of(equal(f"(|{name}| {first})", f"(|{name}| {second})") for name in names)

    def ports(self, direction: str) -> list[str]:
        """The names of the pins whose direction is "input", or "output"."""
        return re.findall(rf"^; yosys-smt2-{direction} (\S+)", self.text, re.MULTILINE)

    def solve(
        self, states: Iterable[str], facts: Iterable[str], seconds: float, wanted: Sequence[str] = ()
    ) -> list[int] | None:
        """Seek states in which all `facts` hold. Returns the values of the `wanted` terms, or None if there are none.

        Raises `TimeoutError` if the solver cannot tell in time.
        """
        lines = [
            "(set-option :produce-models true)\n(set-logic QF_AUFBV)",
            self.text,
            *(f"(declare-fun {state} () |{self.name}_s|)" for state in states),
            *(f"(assert {fact})" for fact in facts),
            "(check-sat)",
            *(f"(get-value ({term}))" for term in wanted),
        ]
        verdict, _, values = _ask("\n".join(lines), seconds).strip().partition("\n")
        if verdict == "unsat":
            return None
        found = re.findall(r"\s(true|false|#b[01]+|#x[0-9a-fA-F]+)\)\)", values)
        if verdict != "sat" or len(found) != len(wanted):
            raise ToolError(f"the solver failed:\n{verdict}\n{tail(values)}")
        return [int({"true": "1", "false": "0"}.get(text, text.replace("#", "0")), 0) for text in found]

    @cached_property
    def _storage(self) -> dict[str, str]:
        """Every free variable of a state that is not an input: the registers and the RAMs, and their names."""
        declared = re.findall(r"^\(declare-fun \|(\S+#\S+)\| .*? ; (.*)$", self.text, re.MULTILINE)
        inputs = {f"\\{name}" for name in self.ports("input")}
        if len(declared) != len(re.findall(r"^\(declare-fun \|\S+#", self.text, re.MULTILINE)):
            raise ToolError("this version of Yosys writes SMT in a form that ecgrtl does not know")
        # Inputs may be declared in slices or together, as in `{ \s_axis_tlast \s_axis_tdata [4:0] }`.
        parts = {name: re.findall(r"\\\S+", wire) for name, wire in declared}
        return {name: wire for name, wire in declared if not (parts[name] and inputs.issuperset(parts[name]))}


def _ask(query: str, seconds: float) -> str:
    with tempfile.TemporaryDirectory(prefix="ecgrtl-") as folder:
        Path(folder, "query.smt2").write_text(query)
        try:
            return run_tool([find_solver(), "query.smt2"], Path(folder), timeout=seconds)
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
