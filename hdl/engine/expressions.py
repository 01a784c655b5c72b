"""Compiling the expressions of one routine. Each leaves its value in the accumulator."""

import ast
import inspect
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from ecgrtl.hdl.engine import language
from ecgrtl.hdl.engine.effects import Analysis, Effects, Source, unsupported
from ecgrtl.hdl.engine.instructions import Operation as Op
from ecgrtl.hdl.engine.language import Place
from ecgrtl.hdl.engine.listing import Label, Listing, Operand

_FOLDED: dict[type, Callable[[int, int], int]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.FloorDiv: operator.floordiv},
    **{ast.LShift: operator.lshift, ast.RShift: operator.rshift, ast.BitAnd: operator.and_},
}

#: Each operator's instruction, and the one that serves with the sides swapped.
_BINARY: dict[type, tuple[Op, Op | None]] = {
    ast.Add: (Op.ADD, Op.ADD),
    ast.Sub: (Op.SUBTRACT, Op.SUBTRACT_FROM),
    ast.BitAnd: (Op.AND, Op.AND),
    ast.Mult: (Op.MULTIPLY, None),
    ast.RShift: (Op.SHIFT_RIGHT, None),
}

#: Whether a comparison subtracts its left side from its right, and its jumps for when it holds and when it does not.
_COMPARISONS: dict[type, tuple[bool, Op, Op]] = {
    ast.Eq: (False, Op.JUMP_IF_ZERO, Op.JUMP_IF_NONZERO),
    ast.NotEq: (False, Op.JUMP_IF_NONZERO, Op.JUMP_IF_ZERO),
    ast.Lt: (False, Op.JUMP_IF_NEGATIVE, Op.JUMP_IF_NONNEGATIVE),
    ast.GtE: (False, Op.JUMP_IF_NONNEGATIVE, Op.JUMP_IF_NEGATIVE),
    ast.Gt: (True, Op.JUMP_IF_NEGATIVE, Op.JUMP_IF_NONNEGATIVE),
    ast.LtE: (True, Op.JUMP_IF_NONNEGATIVE, Op.JUMP_IF_NEGATIVE),
}


class Linker(Protocol):
    """What a routine needs of the whole program."""

    listing: Listing
    analysis: Analysis
    word_bits: int
    factor_bits: int

    def new_word(self) -> Operand: ...
    def number(self, value: int) -> Operand: ...
    def base_word(self) -> Operand: ...
    def entry(self, method: Any) -> tuple[Label, list[Operand]]: ...


def _takes(function: Any, count: int) -> bool:
    """Whether `function` is one that a program may call, with `count` arguments."""
    if function is min or function is max:
        return count >= 2
    if function is language.address:
        return count in (1, 2)
    is_known = function is abs or inspect.ismethod(function) or getattr(function, "__module__", "") == language.__name__
    return is_known and not inspect.isclass(function) and count == len(inspect.signature(function).parameters)


class Expressions:
    """Compiles the expressions of one routine, in Python's order wherever the order could change a result."""

    def __init__(self, linker: Linker, source: Source, local_words: dict[str, Operand]) -> None:
        self._linker, self._source, self._locals = linker, source, local_words
        self._add, self.named = linker.listing.add, source.named
        self._spare: list[str] = []

    def effects(self, *nodes: ast.AST) -> Effects:
        return self._linker.analysis.effects(self._source, *nodes)

    def constant(self, node: ast.expr) -> int | None:
        match node:
            case ast.Constant(value=int(value)):
                return int(value)
            case ast.UnaryOp(op=ast.USub() | ast.Not() | ast.Invert() as op, operand=inner):
                known = self.constant(inner)
                return (
                    None if known is None else {ast.USub: -known, ast.Not: int(not known), ast.Invert: ~known}[type(op)]
                )
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _FOLDED:
                first, second = self.constant(left), self.constant(right)
                try:
                    return None if first is None or second is None else _FOLDED[type(op)](first, second)
                except (ValueError, ZeroDivisionError) as error:
                    raise unsupported(node, str(error)) from None
        return int(found) if isinstance(found := self.named(node), int) else None

    def operand(self, node: ast.expr) -> Operand | None:
        """How one instruction names the value, if it can."""
        if (value := self.constant(node)) is not None:
            return self._linker.number(value)
        if isinstance(node, ast.Name) and node.id in self._locals:
            return self._locals[node.id]
        if isinstance(node, ast.Subscript):
            first, rest = self._element(node.value, node.slice)
            index = rest and self.operand(rest)
            return (
                first if rest is None else first._replace(indexed_by=index) if index and not index.indexed_by else None
            )
        place = self.named(node)
        return Operand(place.address, True, place.based) if isinstance(place, Place) else None

    def load(self, node: ast.expr) -> None:
        if operand := self.operand(node):
            return self._add(Op.LOAD, operand)
        match node:
            case ast.Subscript(value=table, slice=index):
                first, rest = self._element(table, index)
                self.load(rest or index)
                self._add(Op.TO_X)
                self._add(Op.LOAD, first, by_x=True)
            case ast.BinOp(left=left, op=op, right=right):
                with self._in_order(left, right) as (left, right):
                    self._binary(left, op, right)
            case ast.UnaryOp(op=ast.USub(), operand=inner):
                self._combine(inner, ast.Constant(0), Op.SUBTRACT_FROM)
            case ast.Compare(left=left, ops=[ast.Lt() | ast.Gt() as op], comparators=[right]):
                self._difference(left, right, swapped=isinstance(op, ast.Gt))
                self._add(Op.SHIFT_RIGHT, Operand(self._linker.word_bits - 1))
                self._add(Op.AND, Operand(1))
            case ast.IfExp(test=test, body=body, orelse=orelse):
                self.choose(test, lambda: self.load(body), lambda: self.load(orelse))
            case ast.Call(func=function, args=arguments, keywords=[]):
                self._call(node, self.named(function), arguments)
            case _:
                raise unsupported(node)
        return None

    def word(self, target: ast.expr) -> Operand | None:
        """How one instruction names a word that may be assigned to, if it can."""
        if self.constant(target) is not None:
            raise unsupported(target, "it is a constant, which cannot be assigned to")
        return self.operand(target)

    def store(self, target: ast.expr, value: ast.expr) -> None:
        if operand := self.word(target):
            self.load(value)
            self._add(Op.STORE, operand)
        elif isinstance(target, ast.Subscript):
            first, rest = self._element(target.value, target.slice)
            with self._in_order(value, rest or target.slice) as (value, index), self.held(index) as index:
                self.load(value)
                self._add(Op.STORE, first._replace(indexed_by=self.operand(index)))
        else:
            raise unsupported(target)

    def update(self, target: ast.expr, op: ast.operator, value: ast.expr) -> None:
        """Compile `target op= value`. An index is worked out once, and before the value."""
        with ExitStack() as stack:
            if isinstance(target, ast.Subscript):
                index = self.effects(target.slice)
                if index.changes or not index.commutes_with(self.effects(value)):
                    target = ast.Subscript(target.value, stack.enter_context(self.held(target.slice)))
            read = ast.parse(ast.unparse(target), mode="eval").body  # The same, as something that is read.
            self.store(target, ast.BinOp(read, op, value))

    def choose(self, test: ast.expr, then: Callable[[], None], otherwise: Callable[[], None] | None) -> None:
        if (known := 1 if callable(self.named(test)) else self.constant(test)) is not None:
            if chosen := then if known else otherwise:
                chosen()
            return
        listing, other, end = self._linker.listing, Label(), Label()
        self.jump(test, False, other)
        then()
        if otherwise:
            listing.jump(Op.JUMP, end)
        listing.place(other)
        if otherwise:
            otherwise()
            listing.place(end)

    def jump(self, test: ast.expr, when: bool, label: Label) -> None:
        """Go to `label` if the truth of `test` is `when`."""
        listing = self._linker.listing
        match test:
            case _ if (known := self.constant(test)) is not None:
                if bool(known) == when:
                    listing.jump(Op.JUMP, label)
            case ast.UnaryOp(op=ast.Not(), operand=inner):
                self.jump(inner, not when, label)
            case ast.BoolOp(op=op, values=[*firsts, last]):
                settles = isinstance(op, ast.Or)  # The truth with which one part settles the whole.
                past = Label()
                for part in firsts:
                    self.jump(part, settles, label if settles == when else past)
                self.jump(last, when, label)
                listing.place(past)
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                swapped, if_true, if_false = _COMPARISONS[type(op)]
                self._difference(left, right, swapped)
                listing.jump(if_true if when else if_false, label)
            case _:
                self.load(test)
                listing.jump(Op.JUMP_IF_NONZERO if when else Op.JUMP_IF_ZERO, label)

    def _split(self, node: ast.expr) -> tuple[ast.expr | None, int]:
        """A sum as its constant part, and the rest."""
        if (value := self.constant(node)) is not None:
            return None, value
        if not isinstance(node, ast.BinOp) or not isinstance(node.op, (ast.Add, ast.Sub)):
            return node, 0
        (left, first), (right, second) = self._split(node.left), self._split(node.right)
        adds = isinstance(node.op, ast.Add)
        rest = (
            left
            if right is None
            else right
            if left is None and adds
            else ast.BinOp(left or ast.Constant(0), node.op, right)
        )
        return rest, first + second if adds else first - second

    def _element(self, table: ast.expr, index: ast.expr) -> tuple[Operand, ast.expr | None]:
        """The word at the constant part of an index, and the rest of the index."""
        if not isinstance(place := self.named(table), Place):
            raise unsupported(table)
        rest, offset = self._split(index)
        return Operand(place.address + offset, True, place.based), rest

    @contextmanager
    def held(self, node: ast.expr) -> Iterator[ast.expr]:
        """Work a value out now, and keep it in a hidden local for as long as the block needs it."""
        name = self._spare.pop() if self._spare else f"__held{len(self._locals)}"
        if name not in self._locals:
            self._locals[name] = self._linker.new_word()
        self.load(node)
        self._add(Op.STORE, self._locals[name])
        yield ast.Name(name, ast.Load())
        self._spare.append(name)

    @contextmanager
    def _in_order(self, *nodes: ast.expr, first: Sequence[bool] = ()) -> Iterator[list[ast.expr]]:
        """Give `nodes` back in a form that can be evaluated in any order, and still as Python would from left to right.

        Each one that a later one could disturb, or be disturbed by, is held. So is each one that `first` marks.
        """
        effects = [self.effects(node) for node in nodes]
        with ExitStack() as stack:
            yield [
                stack.enter_context(self.held(node))
                if any(first[n : n + 1]) or not all(map(effects[n].commutes_with, effects[n + 1 :]))
                else node
                for n, node in enumerate(nodes)
            ]

    def _difference(self, left: ast.expr, right: ast.expr, swapped: bool) -> None:
        with self._in_order(left, right) as sides:
            self._binary(sides[swapped], ast.Sub(), sides[not swapped])

    def _combine(self, left: ast.expr, right: ast.expr, operation: Op, swapped: Op | None = None) -> None:
        first, second = self.operand(left), self.operand(right)
        if swapped and first and (not second or self._linker.listing.holds(second)):
            self.load(right)
            self._add(swapped, first)
        elif second:
            self.load(left)
            self._add(operation, second)
        else:
            with self.held(right) as word:
                self._combine(left, word, operation)

    def _binary(self, left: ast.expr, op: ast.operator, right: ast.expr) -> None:
        if isinstance(op, ast.Mult) and self.constant(left) is not None:
            left, right = right, left
        known = self.constant(right)
        if known is not None and isinstance(op, (ast.LShift, ast.RShift)):
            self._check_shift(right, known)
        if known == 0 and isinstance(op, (ast.Add, ast.Sub, ast.LShift, ast.RShift)):
            self.load(left)
        elif isinstance(op, ast.LShift) and known is not None:
            self.load(left)
            most = self._linker.factor_bits - 2
            for done in range(0, known, most):
                self._add(Op.MULTIPLY, self._linker.number(1 << min(known - done, most)))
        elif isinstance(op, ast.Mult) and known is not None and abs(known) >> (self._linker.factor_bits - 1):
            self._combine(right, left, Op.MULTIPLY)  # The constant is the wide side.
        elif type(op) in _BINARY:
            self._combine(left, right, *_BINARY[type(op)])
        else:
            raise unsupported(ast.BinOp(left, op, right))

    def _check_shift(self, amount: ast.expr, known: int | None) -> None:
        if not 0 <= (known or 0) < self._linker.word_bits:
            raise unsupported(amount, f"a shift is by 0 to {self._linker.word_bits - 1} bits")

    def _call(self, call: ast.Call, function: Any, arguments: list[ast.expr]) -> None:
        add, number, first = self._add, self._linker.number, arguments[0] if arguments else ast.Constant(0)
        if not _takes(function, len(arguments)):
            raise unsupported(call, "that is no routine of the program or the language, or not with these arguments")
        self.effects(call)  # This refuses recursion.
        if function in (min, max):
            operation = Op.MINIMUM if function is min else Op.MAXIMUM
            earlier = ast.Call(call.func, arguments[:-1], []) if len(arguments) > 2 else first
            with self._in_order(earlier, arguments[-1]) as (left, right):
                self._combine(left, right, operation, operation)
        elif function in (abs, language.bit_length):
            self.load(first)
            add(Op.MAGNITUDE if function is abs else Op.BIT_LENGTH)
        elif function in (language.limit, language.sign):
            bits = 2 if function is language.sign else self._required(arguments[1])
            self._check_shift(call, bits - 1)
            high = (1 << (bits - 1)) - 1
            self.load(first)
            add(Op.MINIMUM, number(high))
            add(Op.MAXIMUM, number(-1 if function is language.sign else ~high))
        elif function is language.rounded:
            self._check_shift(arguments[1], self.constant(arguments[1]))
            with self._in_order(*arguments) as (value, amount):
                self._combine(value, amount, Op.SHIFT_RIGHT)
            add(Op.ROUND)
        elif function is language.address:
            word, rest = self._element(first, arguments[1] if arguments[1:] else ast.Constant(0))
            self.load(ast.BinOp(rest, ast.Add(), ast.Constant(word.value)) if rest else ast.Constant(word.value))
            if word.based:
                add(Op.ADD, self._linker.base_word())
        elif function is language.select:
            self.load(first)
            add(Op.STORE, self._linker.base_word())
            add(Op.TO_BASE)
        elif function in (language.dot, language.copy):
            self._vector(Op.DOT if function is language.dot else Op.COPY, *arguments)
        elif function is language.receive:
            add(Op.RECEIVE, Operand(self._required(first)))
        elif function is language.send:
            self.load(arguments[1])
            add(Op.SEND, Operand(self._required(first)))
        else:
            self._call_routine(function, arguments)

    def _vector(self, operation: Op, *arguments: ast.expr) -> None:
        """Load Y and then X, and read the count last. Whatever would use those registers itself is worked out first."""
        at_x, _, count = arguments
        uses_y = any(each is language.dot or inspect.ismethod(each) for each in self.effects(at_x).calls)
        words = self.operand(count)
        with self._in_order(*arguments, first=[uses_y, False, not words or bool(words.indexed_by)]) as ready:
            for node, move in (ready[1], Op.TO_Y), (ready[0], Op.TO_X):
                self.load(node)
                self._add(move)
            self._add(operation, self.operand(ready[2]))

    def _call_routine(self, method: Any, arguments: list[ast.expr]) -> None:
        """Each argument goes straight to the routine's own word, but for the last, which travels in the accumulator.

        If a later argument calls the same routine, that would overwrite those words, so the earlier ones are held.
        """
        label, parameters = self._linker.entry(method)
        again = max((n for n, each in enumerate(arguments) if method in self.effects(each).calls), default=0)
        with ExitStack() as stack:
            early = [stack.enter_context(self.held(each)) for each in arguments[: again + 1 if again else 0]]
            for number, argument in enumerate([*early, *arguments[len(early) :]]):
                self.load(argument)
                if number < len(arguments) - 1:
                    self._add(Op.STORE, parameters[number])
        self._linker.listing.jump(Op.CALL, label)

    def _required(self, node: ast.expr) -> int:
        if (value := self.constant(node)) is None:
            raise unsupported(node, "it must be a constant here")
        return value
