"""A core as an SMT transition system, with a flag for each way in which it could go wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from amaranth import Module, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Fragment
from amaranth.hdl._ast import Property, Statement, Switch

from ecgrtl.golden.fixed.formats import QFormat, Range
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.assertions import without_assertions
from ecgrtl.hdl.export.axi import AxiTop
from ecgrtl.hdl.formal.contract import contract
from ecgrtl.hdl.synth.tools import run_yosys

Kind = Literal["handshake", "overflow", "invariant", "assumption"]


@dataclass(frozen=True)
class Flag:
    """An output of the model that is high when something is wrong."""

    port: str
    kind: Kind
    fault: str
    reach: Range | None = None  #: For an overflow, what range analysis says the register may be given,
    word: QFormat | None = None  #: and what it can hold.


@dataclass(frozen=True)
class Model:
    smt: str
    flags: tuple[Flag, ...]
    inputs: tuple[str, ...]


class _Instrumenter:
    """Turns each assertion into a flag, and adds one for each register whose range is known."""

    def __init__(self, core: Core[Any]) -> None:
        self._ranges = core.register_ranges()
        self.flags: dict[Flag, Signal] = {}

    def visit(self, fragment: Fragment, path: tuple[str, ...]) -> None:
        statements = [statement for domain in fragment.statements.values() for statement in domain]
        registers = fragment.statements["sync"]._lhs_signals() if "sync" in fragment.statements else ()
        words: dict[str, Value] = {signal.name: signal for signal in registers}
        added = list(self._flag_assertions(statements, path, words))
        for name, word in words.items():
            if reach := self._reach(path, name):
                flag = self._new("invariant", f"{'.'.join(path[2:])}: {name} leaves its range")
                added.append(flag.eq((word < reach.low) | (word > reach.high)))
        if added:
            fragment.add_statements("comb", *added)
        for number, (child, name, _) in enumerate(fragment.subfragments):
            self.visit(child, (*path, name or str(number)))

    def _reach(self, path: tuple[str, ...], name: str) -> Range | None:
        full_name = ".".join((*path, name))
        return next((reach for end, reach in self._ranges.items() if full_name.endswith(f".{end}")), None)

    def _new(self, kind: Kind, fault: str, reach: Range | None = None, word: QFormat | None = None) -> Signal:
        flag = Flag(f"flag{len(self.flags)}", kind, fault, reach, word)
        return self.flags.setdefault(flag, Signal(name=flag.port))

    def _flag_assertions(self, body: Iterable[Any], path: tuple[str, ...], words: dict[str, Value]) -> Iterator[Any]:
        """The same tree of conditions, with only flags at its leaves. `words` learns the assertions' targets."""
        for each in body:
            if isinstance(each, Switch):
                cases = [(key, list(self._flag_assertions(inner, path, words)), at) for key, inner, at in each.cases]
                if any(inner for _, inner, _ in cases):
                    yield Switch(each.test, [(key, Statement.cast(inner), at) for key, inner, at in cases])
            elif isinstance(each, Property):
                yield self._flag(each, path, words).eq(~each.test.bool())

    def _flag(self, check: Property, path: tuple[str, ...], words: dict[str, Value]) -> Signal:
        fault = "".join(map(str, check.message._chunks)) if check.message else "an assertion fails"
        if path == ("contract",):
            return self._new("assumption" if check.kind == Property.Kind.Assume else "handshake", fault)
        located = f"{'.'.join(path[2:]) or 'top'}: {fault.replace('o__payload', 'the output')}"
        if (target := getattr(check, "target", None)) is None:
            return self._new("overflow", located)
        (signal,) = target._lhs_signals()
        words[signal.name] = target
        word = QFormat(len(target), signed=target.shape().signed)
        return self._new("overflow", located, self._reach(path, signal.name), word)


def build_model(core: Core[Any]) -> Model:
    m = Module()
    m.submodules.top = top = AxiTop(core)
    m.submodules.contract = contract(core, top)
    fragment, instrumenter = Fragment.get(m, None), _Instrumenter(core)
    instrumenter.visit(fragment, ())

    inputs = tuple(name for name, flow, _ in core.pins() if flow == "input" and name not in ("clk", "rst"))
    ports = [*(getattr(top, name) for name in inputs), *instrumenter.flags.values()]
    design = rtlil.convert(without_assertions(fragment), name="model", ports=ports, emit_src=False)
    script = "read_rtlil model.il", "proc -norom", "flatten", "memory_collect", "memory_nordff", "opt_clean", "dffunmap"
    folder = run_yosys((*script, "hierarchy -top model", "write_smt2 model.smt2"), {"model.il": design})
    return Model((folder / "model.smt2").read_text(), tuple(instrumenter.flags), ("rst", *inputs))
