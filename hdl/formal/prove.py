"""Proving a design's claims. Induction comes first, then a search for counterexamples, and only then assumptions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Literal

from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.core import Core, Harness
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.formal.flags import Flag
from ecgrtl.hdl.formal.model import build_model, build_module_model
from ecgrtl.hdl.formal.smt import find_solver
from ecgrtl.hdl.formal.solver import IN_RESET, Solver, Trace, low, raised
from ecgrtl.hdl.formal.stress import stress
from ecgrtl.hdl.formal.waiting import FAULT, SEARCH_CYCLES, check_waiting

DEFAULT_SECONDS = 20.0

#: The lengths of induction that are tried for the handshake. A state machine needs more than one cycle.
_HANDSHAKE_DEPTHS = 1, 2, 4, 8, 16, 32

#: The lengths of the searches for a counterexample.
_SEARCH_DEPTHS = 4, 8, 16


@dataclass(frozen=True)
class Claim:
    """The claim that `fault` never happens. An `open` claim was neither proved nor refuted.

    An `assumed` one holds if what it `assumes` does, and a search found nothing against either.
    """

    kind: str
    fault: str
    status: Literal["proved", "assumed", "failed", "open"]
    basis: Literal["induction", "range analysis", "declaration", "search", "counterexample"] | None = None
    detail: str = ""
    trace: Trace | None = None  #: For a counterexample, the input pins in each cycle from reset.
    assumes: str = ""


@dataclass(frozen=True)
class Proof:
    spec: Spec
    claims: tuple[Claim, ...]
    intended: dict[str, str] = field(default_factory=dict)  #: The overflows that the blocks declare, and why.

    @property
    def passed(self) -> bool:
        return bool(self.claims) and all(claim.status in ("proved", "assumed") for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        claims = [asdict(claim) for claim in self.claims]
        intended = [{"fault": fault, "why": why} for fault, why in self.intended.items()]
        return {
            "core": self.spec.core,
            "passed": self.passed,
            "claims": claims,
            "intended": intended,
            "spec": self.spec.to_dict(),
        }


def _inductive(solver: Solver, flags: Sequence[Flag], depth: int, lemmas: Sequence[Flag] = ()) -> list[Flag]:
    """Prove flags by k-induction, with `depth` as k. Returns those that can never be raised.

    One that fails is dropped, and the rest are tried again without its help. The `lemmas` are proved already.
    """
    history, last = range(1, depth + 1), depth + 1
    kept = list(flags)
    if not solver.impossible(depth, [IN_RESET, raised(kept, history)]):
        kept = [flag for flag in kept if solver.impossible(depth, [IN_RESET, raised([flag], history)])]

    def follows(flag: Flag) -> bool:
        # Invariants rest on earlier cycles alone, so the others may lean on them in the last cycle too.
        invariants = [other for other in kept if other.kind == "invariant" != flag.kind]
        known = [*low([*kept, *lemmas], history), *low([*invariants, *lemmas], [last])]
        return solver.impossible(last, [*known, raised([flag], [last])])

    passed_in_a_row = 0
    while passed_in_a_row < len(kept):
        if follows(kept[0]):
            kept, passed_in_a_row = [*kept[1:], kept[0]], passed_in_a_row + 1
        else:
            kept, passed_in_a_row = kept[1:], 0
    return kept


def _proved_handshake(solver: Solver, handshake: Sequence[Flag], lemmas: Sequence[Flag] = ()) -> set[Flag]:
    proved: set[Flag] = set()
    for depth in _HANDSHAKE_DEPTHS:
        if not proved.issuperset(handshake):
            proved.update(_inductive(solver, handshake, depth, lemmas))
    return proved


def _counterexamples(solver: Solver, flags: Sequence[Flag], simulated: Mapping[Flag, Trace]) -> dict[Flag, Trace]:
    """Seek a short counterexample for each flag among all inputs, or else keep one that was `simulated`."""
    found = dict(simulated)
    for flag in (flag for flag in flags if flag.kind != "invariant"):
        with suppress(TimeoutError):
            for depth in _SEARCH_DEPTHS:
                if flag in found and len(found[flag]) <= depth + 1:
                    break
                if trace := solver.search(depth, [IN_RESET, raised([flag], range(1, depth + 1))]):
                    found[flag] = trace
    return found


def _without_induction(flag: Flag, refuted: Mapping[Flag, Trace]) -> Claim:
    reach, word, claim = flag.reach, flag.word, partial(Claim, flag.kind, flag.fault)
    detail = f"needs {reach.bits - (not word.signed)} bits and has {word.bits}" if reach and word else ""
    if flag in refuted:
        return claim("failed", "counterexample", "", refuted[flag])
    if reach and word:
        if reach.low < word.low or word.high < reach.high:
            return claim("failed", "range analysis", detail)
        stays = f"it stays within {reach.low} to {reach.high}, the worst case of the spec"
        if broken := next(
            (each for each in refuted if each.kind == "invariant" and each.register == flag.register), None
        ):
            return claim("open", None, f"it is not true that {stays}", refuted[broken])
        return claim("assumed", "range analysis", detail, assumes=stays)
    if flag.reason:
        return claim("assumed", "declaration", assumes=flag.reason)
    advice = "; give it a range in register_ranges(), or declare it with may_wrap or assume_fits" if word else ""
    return claim("open", None, f"no proof and no counterexample was found{advice}")


def _idle_claim(solver: Solver) -> Claim:
    """If no edge changes a register or a RAM while `idle` is high, then dropping those edges changes no output."""
    claim = partial(Claim, "idle", "a clock edge changes the state while idle is high")
    with suppress(TimeoutError):
        if solver.changes_while_idle(1) is None:
            return claim("proved", "induction")
        for cycle in range(1, _SEARCH_DEPTHS[-1] + 1):
            if trace := solver.changes_while_idle(cycle, IN_RESET):
                return claim("failed", "counterexample", "", trace)
    return claim("open", None, "no proof and no counterexample was found")


def prove(spec: Spec | Core[Any], seconds: float = DEFAULT_SECONDS) -> Proof:
    """Prove the handshake rules on a core's output, given them on its inputs, and that no assignment loses a bit.

    It also proves that the clock may be stopped while the core's `idle` pin is high.

    Args:
        spec: The spec of one of the cores, or the description of a core of your own.
        seconds: The solver's time for each question.
    """
    find_solver()
    core = describe(spec)
    solver = Solver(build_model(core.packaged(idle_pin=True)), seconds)
    handshake = [flag for flag in solver.model.flags if flag.kind == "handshake"]
    within = [flag for flag in solver.model.flags if flag.kind in ("overflow", "assertion", "invariant")]

    proved = set(_inductive(solver, within, 1))
    lemmas = [flag for flag in within if flag in proved and flag.kind == "assertion"]
    proved |= _proved_handshake(solver, handshake, lemmas)

    claimed = [flag for flag in (*handshake, *within) if flag.kind != "invariant"]
    doubtful = [flag for flag in claimed if flag not in proved]
    registers = {flag.register for flag in doubtful}
    doubtful += [flag for flag in within if flag.kind == "invariant" and flag.register in registers]
    refuted = _counterexamples(solver, doubtful, stress(core, doubtful) if doubtful else {})
    claims = (
        Claim(flag.kind, flag.fault, "proved", "induction") if flag in proved else _without_induction(flag, refuted)
        for flag in claimed
    )
    return Proof(core.spec, (*claims, _idle_claim(solver)), solver.model.wrapping)


def prove_module(core: Core[Any], design: Harness, seconds: float = DEFAULT_SECONDS) -> Proof:
    """Prove the handshake rules of a Verilog module that has the core's pins."""
    find_solver()
    solver = Solver(build_module_model(core, design), seconds)
    handshake = [flag for flag in solver.model.flags if flag.kind == "handshake"]
    proved = _proved_handshake(solver, handshake)
    refuted = _counterexamples(solver, [flag for flag in handshake if flag not in proved], {})
    claims = [
        Claim(flag.kind, flag.fault, "proved", "induction") if flag in proved else _without_induction(flag, refuted)
        for flag in handshake
    ]
    status, trace = check_waiting(solver.model, seconds)
    waiting = {
        "proved": Claim("handshake", FAULT, status, "induction"),
        "failed": Claim("handshake", FAULT, status, "counterexample", "only a ready sink would get an output", trace),
        "assumed": Claim(
            "handshake", FAULT, status, "search", assumes=f"it would show within {SEARCH_CYCLES} cycles of reset"
        ),
        "open": Claim("handshake", FAULT, status, None, "the solver ran out of time"),
    }
    return Proof(core.spec, (*claims, waiting[status]))
