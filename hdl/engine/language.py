"""What a program for the engine is written with.

A program is the methods of ordinary Python objects. They are never run: `compiler` reads their source, and gives code
that does what Python would, in the same order, or refuses the line. They may use:

- whole numbers, with `+ - * & >>`, `<<` by a constant, comparisons, `min`, `max` and `abs`;
- assignments, `if`, `while`, `for … in range(count)`, `return`, and calls of other such methods, but no recursion;
- attributes that are numbers, which are constants, and those that `Memory` gave, which are in the RAM;
- the functions below.

An `if` on a constant, or on whether a routine is there, leaves no code behind. Each local has a word of RAM.

Three things depend on the data, so the `interpreter` checks them and the compiler cannot. Every value must fit a word.
The right-hand side of `*` must fit the multiplier's narrow side, unless it is a constant. And no word may be read
before it is written.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn


@dataclass(frozen=True)
class Place:
    """A word of the RAM, or the first of a table."""

    address: int
    based: bool = False


#: The whole RAM as a table, for a routine that is given addresses.
RAM: Any = Place(0)


class Memory:
    """Hands out the words of the RAM. Nothing in it is known after reset, so a program must clear what it relies on.

    With `based`, it lays out a record of which there are several. `select` says which of them the program means.
    """

    def __init__(self, based: bool = False) -> None:
        self.size, self._based = 0, based
        self.constants: dict[int, list[int]] = {}

    def constant_table(self, values: Sequence[int]) -> Any:
        """It is written before the program starts, which takes up to two instructions a word."""
        self.constants[self.size] = list(values)
        return self.table(len(values))

    def table(self, length: int) -> Any:
        self.size += length
        return Place(self.size - length, self._based)

    def word(self) -> Any:
        return self.table(1)


def _compiled() -> NoReturn:
    raise TypeError("this is part of a program for the engine, which is compiled and never run")


def address(table: Any, index: int = 0) -> int:
    _compiled()


def select(record: int) -> None:
    """Make the based places those of the record at this address."""
    _compiled()


def limit(value: int, bits: int) -> int:
    """`value`, saturated to a signed word of a constant width."""
    _compiled()


def rounded(value: int, bits: int) -> int:
    """`value` / 2^`bits`, with a half rounded up."""
    _compiled()


def sign(value: int) -> int:
    _compiled()


def bit_length(magnitude: int) -> int:
    _compiled()


def dot(wide: int, narrow: int, count: int) -> int:
    """The sum of the products of `count` words from each of two addresses."""
    _compiled()


def copy(target: int, source: int, count: int) -> None:
    """Copy words, the lowest first. So with `target` one above `source`, it fills a table with its first word."""
    _compiled()


def receive(stream: int) -> int:
    _compiled()


def send(stream: int, word: int) -> None:
    _compiled()
