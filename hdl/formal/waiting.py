"""The claim that `m_axis_tvalid` does not wait for `m_axis_tready`.

No single run can refute it, for it says what would have happened with another sink. So the solver compares two runs.
"""

from itertools import pairwise
from typing import Literal

from ecgrtl.hdl.formal.model import Model
from ecgrtl.hdl.formal.smt import SmtModule, all_of, any_of, equal, negated
from ecgrtl.hdl.formal.solver import Trace

FAULT = "m_axis_tvalid waits for m_axis_tready"

#: A design is caught if it gives an output within this many cycles of reset for some sink, and none in three times as
#: many for a sink that is never ready.
SEARCH_CYCLES = 12

_READY, _VALID = "m_axis_tready", "m_axis_tvalid"


def _ready_is_ignored(module: SmtModule, model: Model, seconds: float) -> bool:
    """Whether, in any state with valid low, ready changes neither valid nor the next state."""
    pin = module.pin
    facts = [
        module.same_storage("one", "other"),
        *(equal(pin(name, "one"), pin(name, "other")) for name in model.inputs if name != _READY),
        negated(pin(_VALID, "one")),
        *(module.follows(state, f"{state}_next") for state in ("one", "other")),
        any_of([pin(_VALID, "other"), negated(module.same_storage("one_next", "other_next", but=["contract."]))]),
    ]
    return module.solve(["one", "other", "one_next", "other_next"], facts, seconds) is None


def _deadlock(module: SmtModule, model: Model, seconds: float) -> Trace | None:
    """Seek steady inputs with which only a ready sink gets an output. Returns the run whose sink gets none."""
    pin = module.pin
    served = [f"served{cycle}" for cycle in range(SEARCH_CYCLES + 1)]
    starved = [f"starved{cycle}" for cycle in range(3 * SEARCH_CYCLES + 1)]
    sources = [name for name in model.inputs if name.startswith("s_")]
    facts = [module.same_storage(served[0], starved[0])]
    for run in served, starved:
        facts += [pin("rst", run[0]), *(negated(pin("rst", state)) for state in run[1:])]
        facts += [module.follows(earlier, later) for earlier, later in pairwise(run)]
        facts += [equal(pin(name, state), pin(name, served[0])) for name in sources for state in run]
    facts += [any_of(pin(_VALID, state) for state in served[1:])]
    facts += [all_of(negated(pin(name, state)) for name in (_READY, _VALID) for state in starved[1:])]
    wanted = [pin(name, state) for state in starved for name in model.inputs]
    if (values := module.solve([*served, *starved], facts, seconds, wanted)) is None:
        return None
    in_order = iter(values)
    return [{name: next(in_order) for name in model.inputs} for _ in starved]


def check_waiting(model: Model, seconds: float) -> tuple[Literal["proved", "assumed", "failed", "open"], Trace | None]:
    """Prove the claim, or else seek a counterexample. It is `assumed` if the search ends and finds none."""
    module = SmtModule(model.smt, "model")
    try:
        if _ready_is_ignored(module, model, seconds):
            return "proved", None
        trace = _deadlock(module, model, seconds)
    except TimeoutError:
        return "open", None
    return "failed" if trace else "assumed", trace
