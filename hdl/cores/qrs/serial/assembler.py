"""The instructions of the serial detector, and a way to write them down."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import cache


class Op(IntEnum):
    """What an instruction does with the accumulator and its operand. Comparisons are unsigned."""

    LOAD = 0
    ADD = 1
    SUBTRACT = 2
    HALVE = 3
    AT_LEAST = 4  #: These three set the flag. A conditional one can only clear it, which makes an AND.
    BELOW = 5
    NEGATIVE = 6
    STORE = 7
    JUMP = 8
    MULTIPLY = 9  #: Two in a row leave the first product less the second as the energy, two cycles later.
    READ = 10
    DO = 11
    MAXIMUM = 12  #: These three scan a window. The tally counts the words since the accumulator last grew,
    COUNT = 13  #: or those that exceed it. `LOAD` and `ADD` clear the tally.
    FILL = 14


SCANS = Op.MAXIMUM, Op.COUNT, Op.FILL

#: A jump that is taken loses the two instructions that were fetched after it.
JUMP_CYCLES = 3


class Source(IntEnum):
    """What `READ` loads. Each is one bit of its operand."""

    SAMPLE = 0  #: It waits for one.
    SLOPE = 1  #: The accumulator, through the slope's quantisation point.
    LEVEL = 2  #: It follows the envelope two cycles later.
    TALLY = 3
    TWO_WAY = 4  #: 1 if `COUNT` counted both odd and even words.
    NOW = 5  #: The position at which the window of a peak that is confirmed now ends.


class Action(IntEnum):
    """What `DO` does. Each is one bit of its operand."""

    ADVANCE = 0  #: Every ring ages by a sample, from the second instruction after.
    ENTER = 1  #: The energy's magnitude enters the envelope, and the energy is cleared.
    LEAVE = 2
    POSITION = 3  #: The event's position is that many samples before `NOW`.
    RR = 4
    WIDTH = 5  #: The event is a beat if its width is not 0.
    EMIT = 6


@dataclass(frozen=True)
class Word:
    """A place in the RAM. Page 0 holds variables. The others are rings, in which offset −n is n samples old."""

    page: int
    offset: int

    def __getitem__(self, age: int) -> "Word":
        return Word(self.page, self.offset - age)


PAGES = 4


@dataclass(frozen=True)
class Instruction:
    op: Op
    operand: Word | int | str  #: A word of the RAM, a constant, or a label.
    conditional: bool  #: Whether it is passed over while the flag is clear.


class Assembler:
    """Collects instructions. `window` is the number of words in a scan."""

    def __init__(self, window: int) -> None:
        self.window = window
        self.code: list[Instruction] = []
        self.labels: dict[str, int] = {}
        self._conditional = False

    def emit(self, op: Op, operand: Word | float | str = 0) -> None:
        operand = operand if isinstance(operand, Word | str) else int(operand)
        before = self.code[-1] if self.code else None
        if before and before.op == Op.STORE and before.operand == operand and op != Op.STORE:
            self.do()  # The word is read in the cycle in which it is written, so wait for one.
        self.code.append(Instruction(op, operand, self._conditional))

    def label(self, name: str) -> None:
        self.labels[name] = len(self.code)

    @contextmanager
    def if_flag(self) -> Iterator[None]:
        outer, self._conditional = self._conditional, True
        yield
        self._conditional = outer

    def read(self, source: Source) -> None:
        self.emit(Op.READ, 1 << source)

    def do(self, *actions: Action) -> None:
        self.emit(Op.DO, sum(1 << action for action in actions))

    def sum(self, first: Word | float | None, *plus: Word | float, minus: Word | float = 0, halvings: int = 0) -> None:
        """Leave (`first` + `plus` − `minus`) / 2^`halvings` in the accumulator. `first` is None if it is there."""
        if first is not None:
            self.emit(Op.LOAD, first)
        for term in plus:
            self.emit(Op.ADD, term)
        if minus != 0:
            self.emit(Op.SUBTRACT, minus)
        for _ in range(halvings):
            self.emit(Op.HALVE)

    def store(self, *targets: Word, value: Word | float | None = None) -> None:
        self.sum(value)
        for target in targets:
            self.emit(Op.STORE, target)

    def below(self, left: Word | float | None, right: Word | float) -> None:
        self.sum(left)
        self.emit(Op.BELOW, right)

    def at_least(self, left: Word | float | None, right: Word | float) -> None:
        self.sum(left)
        self.emit(Op.AT_LEAST, right)

    def jump_if(self, label: str) -> None:
        with self.if_flag():
            self.emit(Op.JUMP, label)

    def longest_path(self, start: str, end: str, once: str = "", avoiding: tuple[str, ...] = ()) -> int:
        """The most cycles from `start` to the next jump to `end`. The one loop, back to `once`, is taken only once."""
        impossible, barred = -(1 << 30), [self.labels[label] for label in avoiding]

        @cache
        def cycles_from(address: int, looped: bool) -> int:
            cycles = 0
            while address not in barred and (instruction := self.code[address]).op != Op.JUMP:
                cycles, address = cycles + (self.window if instruction.op in SCANS else 1), address + 1
            if address in barred:
                return impossible
            label = str(instruction.operand)
            if label == end:
                taken = 0
            else:
                taken = (
                    impossible if looped and label == once else cycles_from(self.labels[label], looped or label == once)
                )
            passed = 1 + cycles_from(address + 1, looped) if instruction.conditional else impossible
            return cycles + max(JUMP_CYCLES + taken, passed)

        return cycles_from(self.labels[start], False)
