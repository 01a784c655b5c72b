"""Asking the solver whether a model can raise its flags within a few clock cycles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ecgrtl.hdl.formal.flags import Flag
from ecgrtl.hdl.formal.model import Model
from ecgrtl.hdl.formal.smt import SmtModule, all_of, negated

#: The value of each input pin in each cycle.
Trace = list[dict[str, int]]

#: Terms name only the module, so they can be built before there is a model.
_MODULE = SmtModule("", "model")


def _pin(name: str, cycle: int) -> str:
    return _MODULE.pin(name, f"s{cycle}")


def low(flags: Iterable[Flag], cycles: Iterable[int]) -> list[str]:
    """The facts that say that none of `flags` is raised in any of `cycles`."""
    listed = list(flags)
    return [negated(_pin(flag.port, cycle)) for cycle in cycles for flag in listed]


def raised(flags: Iterable[Flag], cycles: Iterable[int]) -> str:
    """The fact that one of `flags` is raised in one of `cycles`."""
    return negated(all_of(low(flags, cycles)))


IN_RESET = _pin("rst", 0)


@dataclass(frozen=True)
class Solver:
    model: Model
    seconds: float

    def search(self, last_cycle: int, facts: Sequence[str]) -> Trace | None:
        """Seek inputs under which all `facts` hold, from any state in cycle 0. Returns None if there can be none.

        Raises `TimeoutError` if the solver cannot tell in time.
        """
        module, cycles = SmtModule(self.model.smt, _MODULE.name), range(last_cycle + 1)
        states = [f"s{cycle}" for cycle in cycles]
        assumptions = [flag for flag in self.model.flags if flag.kind == "assumption"]
        steps = [module.follows(earlier, later) for earlier, later in pairwise(states)]
        pins = [_pin(name, cycle) for cycle in cycles for name in self.model.inputs]
        values = module.solve(states, [*steps, *low(assumptions, cycles[1:]), *facts], self.seconds, pins)
        if values is None:
            return None
        in_order = iter(values)
        return [{name: next(in_order) for name in self.model.inputs} for _ in cycles]

    def changes_while_idle(self, cycle: int, *facts: str) -> Trace | None:
        """Seek a run in which `idle` is high in `cycle`, and yet the edge that ends it changes a register or a RAM."""
        module = SmtModule(self.model.smt, _MODULE.name)
        unchanged = module.same_storage(f"s{cycle}", f"s{cycle + 1}", but=["contract."])
        return self.search(cycle + 1, [*facts, _pin("idle", cycle), negated(unchanged)])

    def impossible(self, last_cycle: int, facts: Sequence[str]) -> bool:
        """Whether the solver shows in time that `facts` cannot all hold."""
        try:
            return self.search(last_cycle, facts) is None
        except TimeoutError:
            return False
