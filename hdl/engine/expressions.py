"""Compiling the expressions of one routine. Each leaves its value in the accumulator."""

import ast
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from ecgrtl.hdl.engine import language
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
    word_bits: int
    factor_bits: int

    def new_word(self) -> Operand: ...
    def number(self, value: int) -> Operand: ...
    def base_word(self) -> Operand: ...
    def entry(self, method: Any) -> tuple[Label, list[Operand]]: ...


def unsupported(node: ast.AST) -> SyntaxError:
    return SyntaxError(f"the engine cannot do `{ast.unparse(node)}`")


class Expressions:
    def __init__(self, linker: Linker, names: dict[str, Any], local_words: dict[str, Operand]) -> None:
        self._linker, self._names, self._locals = linker, names, local_words
        self._add = linker.listing.add
        self._spare: list[Operand] = []

    def named(self, node: ast.expr) -> Any:
        """The Python object that a name or an attribute stands for. None for a local, or anything else."""
        if isinstance(node, ast.Attribute):
            return getattr(self.named(node.value), node.attr)
        return self._names[node.id] if isinstance(node, ast.Name) and node.id not in self._locals else None

    def constant(self, node: ast.expr) -> int | None:
        match node:
            case ast.Constant(value=int(value)):
                return int(value)
            case ast.UnaryOp(op=ast.USub() | ast.Not() | ast.Invert() as op, operand=inner):
                known = self.constant(inner)
                return (
                    None if known is None else {ast.USub: -known, ast.Not: int(not known), ast.Invert: ~known}[type(op)]
                )
            case ast.BinOp(left=left, op=op, right=right):
                first, second = self.constant(left), self.constant(right)
                return None if first is None or second is None else _FOLDED[type(op)](first, second)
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
                self._binary(left, op, right)
            case ast.UnaryOp(op=ast.USub(), operand=inner):
                self._combine(inner, ast.Constant(0), Op.SUBTRACT_FROM)
            case ast.Compare(left=left, ops=[ast.Lt() | ast.Gt() as op], comparators=[right]):
                lesser, greater = (left, right) if isinstance(op, ast.Lt) else (right, left)
                self._binary(lesser, ast.Sub(), greater)
                self._add(Op.SHIFT_RIGHT, Operand(self._linker.word_bits - 1))
                self._add(Op.AND, Operand(1))
            case ast.IfExp(test=test, body=body, orelse=orelse):
                self.choose(test, lambda: self.load(body), lambda: self.load(orelse))
            case ast.Call(func=function, args=arguments, keywords=[]):
                self._call(self.named(function), arguments)
            case _:
                raise unsupported(node)
        return None

    def store(self, target: ast.expr, value: ast.expr) -> None:
        if (operand := self.operand(target)) and operand.in_memory:
            self.load(value)
            self._add(Op.STORE, operand)
        elif isinstance(target, ast.Subscript):
            first, rest = self._element(target.value, target.slice)
            with self._kept(rest or target.slice) as index:
                self.load(value)
                self._add(Op.STORE, first._replace(indexed_by=index))
        else:
            raise unsupported(target)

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
            case ast.Compare(left=left, ops=[op], comparators=[right]):
                swapped, if_true, if_false = _COMPARISONS[type(op)]
                self._binary(*((right, ast.Sub(), left) if swapped else (left, ast.Sub(), right)))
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
    def _kept(self, node: ast.expr) -> Iterator[Operand]:
        """The value in a word of its own, for as long as it is needed."""
        word = self._spare.pop() if self._spare else self._linker.new_word()
        self.load(node)
        self._add(Op.STORE, word)
        yield word
        self._spare.append(word)

    def _combine(self, left: ast.expr, right: ast.expr, operation: Op, swapped: Op | None = None) -> None:
        if operand := self.operand(right):
            self.load(left)
            self._add(operation, operand)
        elif swapped and (operand := self.operand(left)):
            self.load(right)
            self._add(swapped, operand)
        else:
            with self._kept(right) as word:
                self.load(left)
                self._add(operation, word)

    def _binary(self, left: ast.expr, op: ast.operator, right: ast.expr) -> None:
        if isinstance(op, ast.Mult) and self.constant(left) is not None:
            left, right = right, left
        known = self.constant(right)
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

    def _call(self, function: Any, arguments: list[ast.expr]) -> None:
        add, number, first = self._add, self._linker.number, arguments[0] if arguments else ast.Constant(0)
        if function in (min, max):
            operation = Op.MINIMUM if function is min else Op.MAXIMUM
            self._combine(first, arguments[1], operation, operation)
        elif function in (abs, language.bit_length):
            self.load(first)
            add(Op.MAGNITUDE if function is abs else Op.BIT_LENGTH)
        elif function in (language.limit, language.sign):
            high = 1 if function is language.sign else (1 << (self._required(arguments[1]) - 1)) - 1
            self.load(first)
            add(Op.MINIMUM, number(high))
            add(Op.MAXIMUM, number(-1 if function is language.sign else ~high))
        elif function is language.rounded:
            self._combine(first, arguments[1], Op.SHIFT_RIGHT)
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

    def _vector(self, operation: Op, at_x: ast.expr, at_y: ast.expr, count: ast.expr) -> None:
        """The addresses must be plain sums, which leave Y alone, and the count a constant or a word."""
        if not (words := self.operand(count)) or words.indexed_by:
            raise unsupported(count)
        for node, move in (at_y, Op.TO_Y), (at_x, Op.TO_X):
            self.load(node)
            self._add(move)
        self._add(operation, words)

    def _call_routine(self, method: Any, arguments: list[ast.expr]) -> None:
        """The last argument travels in the accumulator, and the routine stores it."""
        label, parameters = self._linker.entry(method)
        for number, (argument, parameter) in enumerate(zip(arguments, parameters, strict=True)):
            calls = (self.named(node.func) for node in ast.walk(argument) if isinstance(node, ast.Call))
            if number and method in calls:  # It would overwrite the arguments so far.
                raise unsupported(argument)
            self.load(argument)
            if number < len(arguments) - 1:
                self._add(Op.STORE, parameter)
        self._linker.listing.jump(Op.CALL, label)

    def _required(self, node: ast.expr) -> int:
        if (value := self.constant(node)) is None:
            raise unsupported(node)
        return value
