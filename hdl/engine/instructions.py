"""The engine's instructions. Each has one operand, and works on the accumulator."""

from enum import Enum
from typing import NamedTuple

#: The widest number that an instruction holds by itself.
IMMEDIATE_BITS = 14


class Operation(Enum):
    # These leave their result in the accumulator.
    LOAD = 0
    ADD = 1
    SUBTRACT = 2
    SUBTRACT_FROM = 3  #: The operand less the accumulator.
    MULTIPLY = 4  #: The operand must fit the multiplier's narrow side.
    AND = 5
    MINIMUM = 6
    MAXIMUM = 7
    SHIFT_RIGHT = 8
    ROUND = 9  #: Adds the last bit that a shift dropped.
    MAGNITUDE = 10
    BIT_LENGTH = 11
    RECEIVE = 12  #: Waits for a word on the input stream that the operand numbers.

    STORE = 13
    SEND = 14  #: Waits until the output stream that the operand numbers has taken the accumulator.
    LOAD_X = 15  #: The operand goes to the index register.
    TO_X = 16  #: The accumulator goes to the index register,
    TO_Y = 17  #: to the second pointer of `DOT` and `COPY`,
    TO_BASE = 18  #: or to the base register.

    # These go over as many words as the operand says, from the addresses in X and Y.
    DOT = 19  #: The sum of their products. Those at Y must fit the multiplier's narrow side.
    COPY = 20  #: From Y to X, lowest first.

    JUMP = 21
    JUMP_IF_ZERO = 22
    JUMP_IF_NONZERO = 23
    JUMP_IF_NEGATIVE = 24
    JUMP_IF_NONNEGATIVE = 25
    CALL = 26
    RETURN = 27


#: These take a cycle more, which keeps the ROM and the decoder out of the multiplier's and the shifter's paths.
SLOW_OPERATIONS = Operation.MULTIPLY, Operation.SHIFT_RIGHT, Operation.BIT_LENGTH


class Instruction(NamedTuple):
    operation: Operation
    operand: int = 0
    in_memory: bool = False  #: The operand is an address, and not the number itself.
    based: bool = False  #: The base register is added to that address,
    indexed: bool = False  #: and so is the index register.

    @property
    def is_immediate(self) -> bool:
        """Whether the operand is a number to calculate with, and not an address, a stream's number or nothing."""
        calculates = self.operation.value <= Operation.SHIFT_RIGHT.value
        return not self.in_memory and (
            calculates or self.operation in (Operation.LOAD_X, Operation.DOT, Operation.COPY)
        )


class Microcode(NamedTuple):
    """A compiled program, and what it needs of the engine."""

    instructions: tuple[Instruction, ...]
    memory_words: int
    call_depth: int
    word_bits: int
    factor_bits: int  #: Of the multiplier's narrow side.
    lines: tuple[str, ...]  #: For each instruction, the file and the line that it was compiled from.
