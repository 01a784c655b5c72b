"""Proving that a mutant is harmless: in every state that can be reached, it does just what the sound netlist does."""

import re
from dataclasses import dataclass
from functools import cached_property

from ecgrtl.golden.errors import ToolError
from ecgrtl.golden.process import tail
from ecgrtl.hdl.formal.solver import ask

SECONDS = 5

#: A state counts as reachable if this many cycles lead to it, or fewer that start with a reset.
_HISTORY = 3


@dataclass(frozen=True)
class Equivalence:
    """`smt` is module `top` from Yosys's `write_smt2`, with an input `mutant` whose number picks the fault."""

    smt: str
    top: str

    def is_harmless(self, number: int) -> bool:
        """Whether the solver shows that the fault changes no output, and no register or RAM for the next cycle.

        By induction it then changes nothing, ever. False says only that this was not shown.
        """
        past = [f"past{age}" for age in range(1, _HISTORY + 1)]
        reachable = "true"
        for earlier, later in reversed(list(zip(past, ["sound", *past], strict=False))):
            reachable = f"(or {self._pin('rst', later)} (and (|{self.top}_t| {earlier} {later}) {reachable}))"
        same_outputs = " ".join(map(self._same_output, self._ports("output")))
        # Reset excuses every output but the inputs' `tready`, which must stay low.
        same_readies = " ".join(self._same_output(name) for name in self._ports("output") if name.endswith("_tready"))
        same_next = " ".join(f"(= (|{name}| sound_next) (|{name}| faulty_next))" for name in self._storage)
        facts = [
            reachable,
            *(f"(= {self._pin('mutant', state)} (_ bv0 16))" for state in (*past, "sound")),
            f"(= {self._pin('mutant', 'faulty')} (_ bv{number} 16))",
            *(f"(= (|{name}| sound) (|{name}| faulty))" for name in self._storage),
            *(f"(= {self._pin(n, 'sound')} {self._pin(n, 'faulty')})" for n in self._ports("input") if n != "mutant"),
            *(f"(|{self.top}_t| {state} {state}_next)" for state in ("sound", "faulty")),
            f"(not (and (or {self._pin('rst', 'sound')} (and true {same_outputs})) {same_readies} {same_next}))",
        ]
        states = *past, "sound", "faulty", "sound_next", "faulty_next"
        lines = [
            "(set-logic QF_AUFBV)",
            self.smt,
            *(f"(declare-fun {state} () |{self.top}_s|)" for state in states),
            *(f"(assert {fact})" for fact in facts),
            "(check-sat)",
        ]
        try:
            answer = ask("\n".join(lines), SECONDS).strip()
        except TimeoutError:
            return False
        if answer not in ("sat", "unsat"):
            raise ToolError(f"the solver failed:\n{tail(answer)}")
        return answer == "unsat"

    def _pin(self, name: str, state: str) -> str:
        return f"(|{self.top}_n {name}| {state})"

    def _ports(self, direction: str) -> list[str]:
        return re.findall(rf"^; yosys-smt2-{direction} (\S+)", self.smt, re.MULTILINE)

    def _same_output(self, name: str) -> str:
        same = f"(= {self._pin(name, 'sound')} {self._pin(name, 'faulty')})"
        return (
            f"(=> {self._pin('m_axis_tvalid', 'sound')} {same})" if name in ("m_axis_tdata", "m_axis_tlast") else same
        )

    @cached_property
    def _storage(self) -> list[str]:
        """Every free variable of a state that is not an input: the registers and the RAMs."""
        declared = re.findall(r"^\(declare-fun \|(\S+#\S+)\| .*? ; (.*)$", self.smt, re.MULTILINE)
        inputs = {f"\\{name}" for name in self._ports("input")}
        if len(declared) != len(re.findall(r"^\(declare-fun \|\S+#", self.smt, re.MULTILINE)):
            raise ToolError("this version of Yosys writes SMT in a form that ecgrtl does not know")
        return [name for name, wire in declared if wire not in inputs]
