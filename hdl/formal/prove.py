"""Induction over every input and every pattern of stalls and resets, and range analysis for what that leaves."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal

from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.formal.model import Flag, build_model
from ecgrtl.hdl.formal.solver import IN_RESET, Solver, Trace, find_solver, low, raised

DEFAULT_SECONDS = 20.0

#: The lengths of induction that are tried for the handshake. A state machine needs more than one cycle.
_HANDSHAKE_DEPTHS = 1, 2, 4, 8, 16, 32

#: The lengths of the searches for a counterexample.
_SEARCH_DEPTHS = 4, 8, 16


@dataclass(frozen=True)
class Claim:
    """That `fault` never happens. An `open` claim was neither proved nor refuted."""

    kind: str
    fault: str
    status: Literal["proved", "failed", "open"]
    basis: Literal["induction", "range analysis", "counterexample"] | None = None
    detail: str = ""
    trace: Trace | None = None  #: For a counterexample, the input pins in each cycle from reset.


@dataclass(frozen=True)
class Proof:
    spec: Spec
    claims: tuple[Claim, ...]

    @property
    def passed(self) -> bool:
        return all(claim.status == "proved" for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        claims = [asdict(claim) for claim in self.claims]
        return {"core": self.spec.core, "passed": self.passed, "claims": claims, "spec": self.spec.to_dict()}


def _inductive(solver: Solver, flags: Sequence[Flag], depth: int) -> list[Flag]:
    """The flags that stay low for `depth` cycles after reset, and then for as long as they all have.

    One that fails is dropped, and the rest are tried again without its help.
    """
    history, last = range(1, depth + 1), depth + 1
    kept = list(flags)
    if not solver.impossible(depth, [IN_RESET, raised(kept, history)]):
        kept = [flag for flag in kept if solver.impossible(depth, [IN_RESET, raised([flag], history)])]

    def follows(flag: Flag) -> bool:
        # Invariants rest on earlier cycles alone, so the others may lean on them in the last cycle too.
        invariants = [other for other in kept if other.kind == "invariant" != flag.kind]
        return solver.impossible(last, [*low(kept, history), *low(invariants, [last]), raised([flag], [last])])

    passed_in_a_row = 0
    while passed_in_a_row < len(kept):
        if follows(kept[0]):
            kept, passed_in_a_row = [*kept[1:], kept[0]], passed_in_a_row + 1
        else:
            kept, passed_in_a_row = kept[1:], 0
    return kept


def _counterexample(solver: Solver, flag: Flag) -> Trace | None:
    with suppress(TimeoutError):
        for depth in _SEARCH_DEPTHS:
            if trace := solver.search(depth, [IN_RESET, raised([flag], range(1, depth + 1))]):
                return trace
    return None


def _without_induction(solver: Solver, flag: Flag) -> Claim:
    reach, word, detail = flag.reach, flag.word, ""
    if reach and word:
        detail = f"needs {reach.bits - (not word.signed)} bits and has {word.bits}"
        if word.low <= reach.low and reach.high <= word.high:
            return Claim(flag.kind, flag.fault, "proved", "range analysis", detail)
    if trace := _counterexample(solver, flag):
        return Claim(flag.kind, flag.fault, "failed", "counterexample", detail, trace)
    if detail:
        return Claim(flag.kind, flag.fault, "failed", "range analysis", detail)
    detail = "no proof and no counterexample was found"
    if word:
        detail += ", and the core's register_ranges() has no range for it"
    return Claim(flag.kind, flag.fault, "open", detail=detail)


def prove(spec: Spec | Core[Any], seconds: float = DEFAULT_SECONDS) -> Proof:
    """Prove the handshake rules on a core's output, given them on its inputs, and every assertion in its blocks.

    Args:
        spec: The spec of one of the cores, or the description of a core of your own.
        seconds: The solver's time for each question.
    """
    find_solver()
    core = spec if isinstance(spec, Core) else describe(spec)
    solver = Solver(build_model(core), seconds)
    handshake = [flag for flag in solver.model.flags if flag.kind == "handshake"]
    arithmetic = [flag for flag in solver.model.flags if flag.kind in ("overflow", "invariant")]

    proved = set(_inductive(solver, arithmetic, 1))
    for depth in _HANDSHAKE_DEPTHS:
        if not proved.issuperset(handshake):
            proved.update(_inductive(solver, handshake, depth))
    claims = (
        Claim(flag.kind, flag.fault, "proved", "induction") if flag in proved else _without_induction(solver, flag)
        for flag in (*handshake, *arithmetic)
        if flag.kind != "invariant"
    )
    return Proof(core.spec, tuple(claims))
