"""The instructions so far, with their labels, and what is known to be in the registers."""

from dataclasses import dataclass
from typing import NamedTuple

from ecgrtl.hdl.engine.instructions import Instruction
from ecgrtl.hdl.engine.instructions import Operation as Op

#: After these, the accumulator still holds what it did.
_KEEP_ACCUMULATOR = {op for op in Op if op.value >= Op.STORE.value} - {Op.DOT, Op.CALL}


@dataclass(eq=False)
class Label:
    address: int = -1


class Operand(NamedTuple):
    """What one instruction can name: a number, a word of the RAM, or one of a table by a word that holds its index."""

    value: int
    in_memory: bool = False
    based: bool = False
    indexed_by: "Operand | None" = None
    is_private: bool = False  #: It is a local or a constant, which no index or base can reach.


class Listing:
    """Collects instructions, and leaves out the loading of a register that already holds the word."""

    def __init__(self) -> None:
        self._lines: list[tuple[Instruction, Label | None]] = []
        self._in_accumulator: set[Operand] = set()
        self._in_x: Operand | None = None
        self.source_line = "the start"  #: Where the instructions that are added now come from.
        self.source_lines: list[str] = []

    def add(self, operation: Op, operand: Operand | None = None, by_x: bool = False) -> None:
        """With `by_x`, the index is in its register already."""
        operand = operand or Operand(0)
        if operation is Op.LOAD and not by_x and self.holds(operand):
            return
        if operand.indexed_by and operand.indexed_by != self._in_x:
            self._load_x(operand.indexed_by)
        indexed = by_x or operand.indexed_by is not None
        self._lines.append((Instruction(operation, operand.value, operand.in_memory, operand.based, indexed), None))
        self.source_lines.append(self.source_line)

        # A store leaves every word that equalled the accumulator equal to it, even the one that it overwrites.
        if operation not in _KEEP_ACCUMULATOR or operation in (Op.TO_BASE, Op.COPY):
            self._in_accumulator = set()
        if operation in (Op.LOAD, Op.STORE) and not indexed:
            self._in_accumulator.add(operand)
        if operation in (Op.TO_X, Op.TO_BASE, Op.DOT, Op.COPY) or (operation is Op.STORE and self._may_be_x(operand)):
            self._in_x = None

    def holds(self, operand: Operand) -> bool:
        """Whether the accumulator is known to equal `operand`."""
        return operand in self._in_accumulator

    def _load_x(self, index: Operand) -> None:
        if self.holds(index):
            self.add(Op.TO_X)
        else:
            self.add(Op.LOAD_X, index)
        self._in_x = index

    def _may_be_x(self, stored: Operand) -> bool:
        """Whether a store may change the word that the index register was loaded from."""
        index = self._in_x
        if index is None or index.is_private or stored.is_private:
            return stored == index
        return stored == index or stored.indexed_by is not None or stored.based != index.based

    def jump(self, operation: Op, label: Label) -> None:
        self._lines.append((Instruction(operation), label))
        self.source_lines.append(self.source_line)
        if operation is Op.CALL:
            self._in_accumulator, self._in_x = set(), None

    def place(self, label: Label) -> None:
        label.address = len(self._lines)
        self._in_accumulator, self._in_x = set(), None

    def instructions(self) -> tuple[Instruction, ...]:
        return tuple(line._replace(operand=label.address) if label else line for line, label in self._lines)
