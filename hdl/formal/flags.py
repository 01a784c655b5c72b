"""Instrumenting a design for a solver: each way in which it could go wrong becomes an output, called a flag."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import amaranth
from amaranth import ClockSignal, Instance, Module, ResetSignal, Signal, Value
from amaranth.hdl import Fragment

from ecgrtl.golden.fixed.formats import QFormat, Range
from ecgrtl.hdl.blocks.overflow import declaration_of, fits
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.assertions import without_assertions
from ecgrtl.hdl.export.axi import AxiTop
from ecgrtl.hdl.formal.contract import contract
from ecgrtl.hdl.internals import Assign, Property, Statement, Switch, assigned_signals, message_of

Kind = Literal["handshake", "overflow", "assertion", "invariant", "assumption"]

_AMARANTH = Path(amaranth.__file__).parent


@dataclass(frozen=True)
class Flag:
    """An output of the model that is high when something is wrong."""

    kind: Kind
    fault: str
    register: str = ""  #: The path of the signal that an overflow or an invariant is about.
    reach: Range | None = None  #: For an overflow, what range analysis says the register may be given,
    word: QFormat | None = None  #: and what it can hold.
    reason: str = ""  #: Why its block assumes that it fits.
    port: str = field(default="", compare=False)


class _ModuleTop(AxiTop):
    """A Verilog module that has the core's pins."""

    def __init__(self, core: Core[Any], module: str) -> None:
        super().__init__(core)
        self._module = module

    def elaborate(self, platform: object) -> Module:
        nets = {"clk": ClockSignal(), "rst": ResetSignal()}
        pins = [(flow[0], pin, nets[pin] if pin in nets else getattr(self, pin)) for pin, flow, _ in self._core.pins()]
        m = Module()
        m.submodules.design = Instance(self._module, *pins)
        return m


class Flagged:
    """A core under its contract. Each assertion, each narrowing assignment and each known range has become a flag."""

    def __init__(self, core: Core[Any], module: str | None = None) -> None:
        """With `module`, an instance of that Verilog module stands in place of the core's component."""
        self._ranges = core.register_ranges()
        self.flags: dict[Flag, Signal] = {}
        self.wrapping: dict[str, str] = {}  #: The overflows that are declared to be intended, and why.
        m = Module()
        m.submodules.top = self.top = _ModuleTop(core, module) if module else AxiTop(core)
        m.submodules.contract = contract(core, self.top)
        self.fragment = Fragment.get(m, None)
        self._visit(self.fragment, ())
        without_assertions(self.fragment)

    def _visit(self, fragment: Fragment, path: tuple[str, ...]) -> None:
        statements = [statement for domain in fragment.statements.values() for statement in domain]
        registers = assigned_signals(fragment.statements["sync"]) if "sync" in fragment.statements else ()
        words: dict[str, Value] = {signal.name: signal for signal in registers}
        added = list(self._checks(statements, path, words))
        for name, word in words.items():
            if reach := self._reach(path, name):
                flag = Flag("invariant", _located(path, f"{name} leaves its range"), ".".join((*path, name)))
                added.append(self._raise(flag, (word < reach.low) | (word > reach.high)))
        if added:
            fragment.add_statements("comb", *added)
        for number, (child, name, _) in enumerate(fragment.subfragments):
            self._visit(child, (*path, name or str(number)))

    def _reach(self, path: tuple[str, ...], name: str) -> Range | None:
        full_name = ".".join((*path, name))
        return next((reach for end, reach in self._ranges.items() if full_name.endswith(f".{end}")), None)

    def _raise(self, flag: Flag, condition: Value) -> Any:
        """Make a statement that raises `flag` under `condition`. All places that can do the same wrong share a flag."""
        port = f"flag{len(self.flags)}"
        signal = self.flags.setdefault(replace(flag, port=port), Signal(name=port))
        return Switch(condition.bool(), [(1, [signal.eq(1)], None)])

    def _checks(self, body: Iterable[Any], path: tuple[str, ...], words: dict[str, Value]) -> Iterator[Any]:
        """Copy the conditions of `body`, with only flags at their leaves. Adds the assertions' targets to `words`."""
        for each in body:
            if isinstance(each, Switch):
                cases = [(key, list(self._checks(inner, path, words)), at) for key, inner, at in each.cases]
                if any(inner for _, inner, _ in cases):
                    yield Switch(each.test, [(key, Statement.cast(inner), at) for key, inner, at in cases])
            elif isinstance(each, Property) and hasattr(each, "target"):
                (signal,) = assigned_signals(each.target)
                words[signal.name] = each.target
                yield self._raise(self._overflow(each.target, path), ~each.test.bool())
            elif isinstance(each, Property):
                yield self._raise(self._assertion(each, path), ~each.test.bool())
            elif _narrows(each, path):
                flag = self._overflow(each.lhs, path)
                if (declared := declaration_of(each.lhs)) and declared.wraps:
                    self.wrapping[flag.fault] = declared.why
                else:
                    yield self._raise(flag, ~fits(each.rhs, each.lhs))

    def _assertion(self, check: Property, path: tuple[str, ...]) -> Flag:
        fault = message_of(check) or "an assertion fails"
        if path == ("contract",):
            return Flag("assumption" if check.kind == Property.Kind.Assume else "handshake", fault)
        return Flag("assertion", _located(path, fault))

    def _overflow(self, target: Value, path: tuple[str, ...]) -> Flag:
        name = ", ".join(signal.name for signal in assigned_signals(target))
        word, declared = QFormat(len(target), signed=target.shape().signed), declaration_of(target)
        fault, reason = _located(path, f"{name} overflows"), declared.why if declared and not declared.wraps else ""
        return Flag("overflow", fault, ".".join((*path, name)), self._reach(path, name), word, reason)


def _located(path: tuple[str, ...], fault: str) -> str:
    return f"{'.'.join(path[2:]) or 'top'}: {fault.replace('o__payload', 'the output')}"


def _narrows(assign: Assign, path: tuple[str, ...]) -> bool:
    """Whether an assignment in a core's own code has more bits than its target.

    Above the core there are only its pins, where an input's padding to whole bytes is dropped.
    """
    in_core = len(path) > 1 and not Path(assign.src_loc[0]).is_relative_to(_AMARANTH)
    return in_core and len(assign.rhs) > len(assign.lhs)
