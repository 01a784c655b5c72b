"""From a program's Python source to the engine's instructions. `language` says what the source may hold."""

import ast
import linecache
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecgrtl.hdl.engine.effects import Analysis, assigned_names, unsupported
from ecgrtl.hdl.engine.expressions import Expressions
from ecgrtl.hdl.engine.instructions import IMMEDIATE_BITS, Microcode
from ecgrtl.hdl.engine.instructions import Operation as Op
from ecgrtl.hdl.engine.language import Memory
from ecgrtl.hdl.engine.listing import Label, Listing, Operand


@dataclass
class _Routine:
    label: Label
    parameters: dict[str, Operand]
    calls: set[Any] = field(default_factory=set)


class _Compiler:
    def __init__(self, memory: Memory, word_bits: int, factor_bits: int) -> None:
        self.listing, self.word_bits, self._memory = Listing(), word_bits, memory
        self.factor_bits, self.analysis = factor_bits, Analysis()
        self._file = ""  # That of the routine in hand.
        self._routines: dict[Any, _Routine] = {}
        self._waiting: list[Any] = []
        self._calls: set[Any] = set()  # Those of the routine in hand.
        self._large_numbers: dict[int, Operand] = {}
        self._base = self.new_word()

    def new_word(self) -> Operand:
        return Operand(self._memory.word().address, in_memory=True, is_private=True)

    def base_word(self) -> Operand:
        """A copy of the base register, which cannot be read."""
        return self._base

    def number(self, value: int) -> Operand:
        """One that no instruction can hold is put in the RAM, before the program starts."""
        if max(value, ~value) < 1 << (IMMEDIATE_BITS - 1):
            return Operand(value)
        if max(value, ~value) >> (self.word_bits - 1):
            raise unsupported(ast.Constant(value), f"it does not fit a word of {self.word_bits} bits")
        if value not in self._large_numbers:
            self._large_numbers[value] = self.new_word()
        return self._large_numbers[value]

    def entry(self, method: Any) -> tuple[Label, list[Operand]]:
        if method not in self._routines:
            parameters = {name: self.new_word() for name in self.analysis.source(method).parameters}
            self._routines[method] = _Routine(Label(), parameters)
            self._waiting.append(method)
        self._calls.add(method)
        return self._routines[method].label, list(self._routines[method].parameters.values())

    def program(self, main: Callable[[], None], tables: dict[int, list[int]]) -> int:
        """Compile `main` and all that it calls. Returns how deep the calls go."""
        start = Label()
        self.listing.jump(Op.JUMP, start)
        label, _ = self.entry(main)
        while self._waiting:
            self._routine(self._waiting.pop())
        self.listing.place(start)
        words = {first + n: value for first, values in tables.items() for n, value in enumerate(values)}
        words |= {word.value: value for value, word in self._large_numbers.items()}
        for value in sorted(set(words.values())):
            self._build(value)
            for address in (address for address, wanted in words.items() if wanted == value):
                self.listing.add(Op.STORE, Operand(address, in_memory=True))
        self.listing.jump(Op.JUMP, label)
        return self._depth(main)

    def _build(self, value: int) -> None:
        """Load a number of any size, from digits that instructions can hold."""
        digit_bits = IMMEDIATE_BITS - 2
        if max(value, ~value) < 1 << (IMMEDIATE_BITS - 1):
            self.listing.add(Op.LOAD, Operand(value))
            return
        self._build(value >> digit_bits)
        self.listing.add(Op.MULTIPLY, Operand(1 << digit_bits))
        if digit := value & ((1 << digit_bits) - 1):
            self.listing.add(Op.ADD, Operand(digit))

    def _depth(self, method: Any) -> int:
        return max((1 + self._depth(called) for called in self._routines[method].calls), default=0)

    def _routine(self, method: Any) -> None:
        routine = self._routines[method]
        self._calls = routine.calls
        source = self.analysis.source(method)
        definition, self._file = source.definition, source.file
        words = {name: routine.parameters.get(name) or self.new_word() for name in source.locals}
        values = Expressions(self, source, words)

        self.listing.place(routine.label)
        arguments = definition.args
        if definition.decorator_list or arguments.posonlyargs or arguments.kwonlyargs or arguments.vararg:
            self._block([definition], values)  # It is refused there, with its line.
        if routine.parameters:
            self.listing.add(Op.STORE, list(routine.parameters.values())[-1])
        self._block(definition.body, values)
        if not isinstance(definition.body[-1], ast.Return):
            self.listing.add(Op.RETURN)

    def _block(self, statements: list[ast.stmt], values: Expressions) -> None:
        for statement in statements:
            self.listing.source_line = f"{Path(self._file).name}, line {statement.lineno}"
            try:
                self._statement(statement, values)
            except SyntaxError as error:
                if error.lineno is None:
                    error.filename, error.lineno = self._file, statement.lineno
                    error.text = linecache.getline(self._file, statement.lineno)
                raise

    def _statement(self, statement: ast.stmt, values: Expressions) -> None:
        match statement:
            case ast.Pass() | ast.Expr(value=ast.Constant(value=str())):
                pass
            case ast.Expr(value=value):
                values.load(value)
            case ast.Assign(targets=[first, *others], value=value):
                values.store(first, value)
                for other in others:
                    if not (word := values.word(other)):
                        raise unsupported(other)
                    self.listing.add(Op.STORE, word)
            case ast.AugAssign(target=target, op=op, value=value):
                values.update(target, op, value)
            case ast.If(test=test, body=body, orelse=orelse):
                otherwise = (lambda: self._block(orelse, values)) if orelse else None
                values.choose(test, lambda: self._block(body, values), otherwise)
            case ast.While(test=test, body=body, orelse=[]):
                top, end = Label(), Label()
                self.listing.place(top)
                values.jump(test, False, end)
                self._block(body, values)
                self.listing.jump(Op.JUMP, top)
                self.listing.place(end)
            case ast.For(
                target=ast.Name() as counter,
                iter=ast.Call(func=function, args=[count], keywords=[]),
                body=body,
                orelse=[],
            ) if values.named(function) is range:
                self._for(counter, count, body, values)
            case ast.Return(value=value):
                if value:
                    values.load(value)
                self.listing.add(Op.RETURN)
            case _:
                raise unsupported(statement)

    def _for(self, counter: ast.Name, count: ast.expr, body: list[ast.stmt], values: Expressions) -> None:
        """Python fixes the turns before the loop starts. So if the body could change either word, a copy is used."""
        assigned, times = assigned_names(*body), values.operand(count)
        names = {node.id for node in ast.walk(count) if isinstance(node, ast.Name)}
        stays = not names & {counter.id, *assigned} and values.effects(count).commutes_with(values.effects(*body))
        with ExitStack() as stack:
            if not (times and stays) or times.indexed_by:
                count = stack.enter_context(values.held(count))
            turn: ast.expr = counter
            if counter.id in assigned:
                turn = stack.enter_context(values.held(ast.Constant(0)))
                body = [ast.copy_location(ast.Assign([counter], turn), counter), *body]
            self._count(turn, count, body, values)

    def _count(self, counter: ast.expr, count: ast.expr, body: list[ast.stmt], values: Expressions) -> None:
        """The accumulator comes to the top of the loop with the counter less the count, so one jump tests it."""
        word, times, known = values.operand(counter), values.operand(count), values.constant(count)
        if known == 1:
            values.store(counter, ast.Constant(0))
        if known is not None and known <= 1:
            self._block(body if known == 1 else [], values)
            return
        top, end = Label(), Label()
        values.load(ast.UnaryOp(ast.USub(), count))
        if known is None:
            self.listing.jump(Op.JUMP_IF_NONNEGATIVE, end)
        self.listing.place(top)
        self.listing.add(Op.ADD, times)
        self.listing.add(Op.STORE, word)
        self._block(body, values)
        values.load(ast.BinOp(counter, ast.Sub(), ast.BinOp(count, ast.Sub(), ast.Constant(1)) if known else count))
        if known is None:
            self.listing.add(Op.ADD, Operand(1))
        self.listing.jump(Op.JUMP_IF_NEGATIVE, top)
        self.listing.place(end)


def compile_program(main: Callable[[], None], memory: Memory, word_bits: int, factor_bits: int) -> Microcode:
    """Compile the method `main`, which runs from reset and must never return, and all that it calls.

    What is outside the language raises `SyntaxError`, with its file and line.
    """
    compiler = _Compiler(memory, word_bits, factor_bits)
    depth = compiler.program(main, memory.constants)
    listing = compiler.listing
    return Microcode(listing.instructions(), memory.size, depth, word_bits, factor_bits, tuple(listing.source_lines))
