"""Proving that a mutant is harmless: in every state that can be reached, it does just what the sound netlist does."""

from dataclasses import dataclass

from ecgrtl.hdl.formal.smt import SmtModule, all_of, any_of, equal, negated, number

SECONDS = 5

#: A state counts as reachable if this many cycles lead to it, or fewer that start with a reset.
_HISTORY = 3
_MUTANT_BITS = 16


@dataclass(frozen=True)
class Equivalence:
    """A netlist with an input `mutant`, whose number picks the fault. Number 0 is the sound netlist."""

    netlist: SmtModule

    def is_harmless(self, mutant: int) -> bool:
        """Whether the solver shows that the fault changes no output, and no register or RAM for the next cycle.

        By induction it then changes nothing, ever. False says only that this was not shown.
        """
        netlist, pin = self.netlist, self.netlist.pin
        past = [f"past{age}" for age in range(1, _HISTORY + 1)]
        reachable = "true"
        for earlier, later in reversed(list(zip(past, ["sound", *past], strict=False))):
            reachable = any_of([pin("rst", later), all_of([netlist.follows(earlier, later), reachable])])
        outputs = netlist.ports("output")
        # Reset excuses every output but the handshake signals, which must stay low.
        same_behaviour = [
            any_of([pin("rst", "sound"), all_of(map(self._same_output, outputs))]),
            *(self._same_output(name) for name in outputs if name.endswith(("_tready", "_tvalid"))),
            netlist.same_storage("sound_next", "faulty_next"),
        ]
        facts = [
            reachable,
            *(equal(pin("mutant", state), number(0, _MUTANT_BITS)) for state in (*past, "sound")),
            equal(pin("mutant", "faulty"), number(mutant, _MUTANT_BITS)),
            netlist.same_storage("sound", "faulty"),
            *(equal(pin(name, "sound"), pin(name, "faulty")) for name in netlist.ports("input") if name != "mutant"),
            *(netlist.follows(state, f"{state}_next") for state in ("sound", "faulty")),
            negated(all_of(same_behaviour)),
        ]
        try:
            return netlist.solve([*past, "sound", "faulty", "sound_next", "faulty_next"], facts, SECONDS) is None
        except TimeoutError:
            return False

    def _same_output(self, name: str) -> str:
        pin = self.netlist.pin
        same = equal(pin(name, "sound"), pin(name, "faulty"))
        is_payload = name in ("m_axis_tdata", "m_axis_tlast")
        return any_of([negated(pin("m_axis_tvalid", "sound")), same]) if is_payload else same
