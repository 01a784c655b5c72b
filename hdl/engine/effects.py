"""What a piece of a program may change, which decides whether the compiler may evaluate it out of order."""

import ast
import builtins
import inspect
import textwrap
from dataclasses import dataclass
from typing import Any

from ecgrtl.hdl.engine import language

#: The built-in functions that change the RAM, the base register or a stream.
_CHANGING = (language.receive, language.send, language.copy, language.select)


def unsupported(node: ast.AST, why: str = "") -> SyntaxError:
    """The error for something outside the language. The compiler adds the line."""
    first_line = ast.unparse(node).partition("\n")[0]
    return SyntaxError(f"the engine cannot do `{first_line}`" + f": {why}" * bool(why))


def assigned_names(*nodes: ast.AST) -> list[str]:
    found = (inner for node in nodes for inner in ast.walk(node))
    return list(dict.fromkeys(n.id for n in found if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)))


class Source:
    """A routine's syntax tree, with the line numbers of its file, and the Python objects that its names stand for."""

    def __init__(self, method: Any) -> None:
        lines, first_line = inspect.getsourcelines(method)
        (definition,) = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first_line - 1).body
        assert isinstance(definition, ast.FunctionDef)
        self.definition, self.file = definition, inspect.getfile(method)
        this, *self.parameters = (argument.arg for argument in definition.args.args)
        self.locals = dict.fromkeys([*self.parameters, *assigned_names(definition)])
        outer = vars(builtins) | method.__globals__ | dict(inspect.getclosurevars(method).nonlocals)
        self._names = outer | {this: method.__self__}

    def named(self, node: ast.expr) -> Any:
        """The Python object that a name or an attribute stands for. None for a local, or anything else."""
        if isinstance(node, ast.Attribute):
            return getattr(owner, node.attr, None) if (owner := self.named(node.value)) is not None else None
        return self._names.get(node.id) if isinstance(node, ast.Name) and node.id not in self.locals else None


@dataclass(frozen=True)
class Effects:
    """What evaluating some code may do, in itself and through all that it calls. Locals do not count."""

    reads: bool = False  #: It reads a word that other routines can change.
    changes: bool = False  #: It changes such a word, or moves a stream.
    calls: frozenset[Any] = frozenset()

    def __or__(self, other: "Effects") -> "Effects":
        return Effects(self.reads or other.reads, self.changes or other.changes, self.calls | other.calls)

    def commutes_with(self, other: "Effects") -> bool:
        return not any(a.changes and (b.reads or b.changes) for a, b in ((self, other), (other, self)))


class Analysis:
    """Finds the effects of the routines of one program, each once."""

    def __init__(self) -> None:
        self._sources: dict[Any, Source] = {}
        self._known: dict[Any, Effects | None] = {}

    def source(self, method: Any) -> Source:
        if method not in self._sources:
            self._sources[method] = Source(method)
        return self._sources[method]

    def effects(self, source: Source, *nodes: ast.AST) -> Effects:
        found = Effects()
        for node in (inner for each in nodes for inner in ast.walk(each)):
            if isinstance(node, ast.Call):
                found |= self._of_call(source.named(node.func), node)
            elif isinstance(node, ast.Subscript) or (isinstance(node, ast.expr) and self._is_word(source, node)):
                found |= Effects(reads=True, changes=isinstance(getattr(node, "ctx", None), ast.Store))
        return found

    @staticmethod
    def _is_word(source: Source, node: ast.expr) -> bool:
        return isinstance(source.named(node), language.Place)

    def _of_call(self, function: Any, call: ast.Call) -> Effects:
        if not inspect.ismethod(function):
            return Effects(function is language.dot, any(function is each for each in _CHANGING), frozenset([function]))
        if function not in self._known:
            self._known[function] = None  # Until its own effects are known.
            source = self.source(function)
            self._known[function] = self.effects(source, *source.definition.body)
        if (inner := self._known[function]) is None:
            raise unsupported(call, "a routine may not call itself, even through another")
        return inner | Effects(calls=frozenset([function]))
