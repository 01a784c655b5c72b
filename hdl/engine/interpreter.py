"""Running compiled code as the engine would, with the checks that the RTL has no room for.

It stops at a value that does not fit its word, a factor that does not fit the multiplier, and a word that is read
before it is written. It counts cycles as the RTL takes them when no stream makes it wait.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.engine.instructions import Microcode
from ecgrtl.hdl.engine.instructions import Operation as Op

#: A word that crossed a stream, and the cycle in which it did. Cycle 0 is the first after reset.
TRANSFER = np.dtype([("cycle", np.int64), ("is_output", np.bool_), ("stream", np.int8), ("word", np.int64)])

_FAULTS = (
    "",
    "a result does not fit the word",
    "a factor does not fit the multiplier",
    "a word is read before it is written",
    "an address is outside the RAM",
    "a shift, a count or the argument of bit_length is out of range",
    "the program returns from its main routine, or calls too deep",
    "the program runs on without using a stream",
)
_, _OVERFLOW, _FACTOR, _UNWRITTEN, _ADDRESS, _RANGE, _CALLS, _HANGS = range(len(_FAULTS))
_LONGEST_SILENCE = 1 << 28


class ProgramFault(Exception):
    """A program has done something that the RTL would get wrong in silence."""


class Trace(NamedTuple):
    transfers: NDArray[Any]  #: Of dtype `TRANSFER`, in order.
    cycles: int  #: Until the program waited for a word that was not given.

    def sent(self, stream: int) -> NDArray[Any]:
        return self.transfers[self.transfers["is_output"] & (self.transfers["stream"] == stream)]

    def received(self, stream: int) -> NDArray[Any]:
        return self.transfers[~self.transfers["is_output"] & (self.transfers["stream"] == stream)]


@numba.njit(cache=True, nogil=True, inline="always")
def _sum(first: int, second: int, high: int) -> tuple[int, bool]:
    """Returns the sum, and whether it overflows a word whose greatest value is `high`. That may be all of an int64."""
    total = first + second
    return total, ((first ^ total) & (second ^ total)) < 0 or total > high or total < ~high


@numba.njit(cache=True, nogil=True, inline="always")
def _difference(first: int, second: int, high: int) -> tuple[int, bool]:
    total = first - second
    return total, ((first ^ second) & (first ^ total)) < 0 or total > high or total < ~high


@numba.njit(cache=True, nogil=True, inline="always")
def _product(wide: int, narrow: int, high: int) -> tuple[int, bool]:
    product = wide * narrow
    return product, abs(float(wide) * float(narrow)) >= 2.0**63 or product > high or product < ~high


@numba.njit(cache=True, nogil=True)
def _run(program: Ints, sizes: Ints, words: Ints, cursors: Ints, ends: Ints, log: Ints) -> tuple[Ints, int, int, int]:
    """Returns the log of transfers, the cycles, and the number and the place of any fault."""
    memory_words, call_depth, word_bits, factor_bits = sizes
    high, most_factor = ~(-1 << (word_bits - 1)), (1 << (factor_bits - 1)) - 1
    ram, written = np.zeros(memory_words, np.int64), np.zeros(memory_words, np.bool_)
    returns = np.zeros(call_depth, np.int64)
    accumulator = x = y = base = dropped = depth = counter = logged = last_transfer = 0
    cycle = 1  # The first instruction takes a cycle to come from the ROM.
    while True:
        place, fault, overflows = counter, 0, False
        operation, operand, in_memory = program[place, 0], program[place, 1], program[place, 2]
        counter += 1
        if in_memory:
            address = operand + (base & program[place, 3]) + (x & program[place, 4])
            if not 0 <= address < memory_words:
                return log[:logged], cycle, _ADDRESS, place
            if operation == Op.STORE.value:
                ram[address], written[address] = accumulator, True
                cycle += 1
                continue
            if not written[address]:
                return log[:logged], cycle, _UNWRITTEN, place
            operand = ram[address]
            cycle += 1

        if operation == Op.LOAD.value:
            accumulator = operand
        elif operation == Op.ADD.value:
            accumulator, overflows = _sum(accumulator, operand, high)
        elif operation == Op.SUBTRACT.value:
            accumulator, overflows = _difference(accumulator, operand, high)
        elif operation == Op.SUBTRACT_FROM.value:
            accumulator, overflows = _difference(operand, accumulator, high)
        elif operation == Op.MULTIPLY.value:
            accumulator, overflows = _product(accumulator, operand, high)
            fault, cycle = 0 if ~most_factor <= operand <= most_factor else _FACTOR, cycle + 1
        elif operation == Op.AND.value:
            accumulator &= operand
        elif operation == Op.MINIMUM.value:
            accumulator = min(accumulator, operand)
        elif operation == Op.MAXIMUM.value:
            accumulator = max(accumulator, operand)
        elif operation == Op.SHIFT_RIGHT.value:
            fault = 0 if 0 <= operand < word_bits else _RANGE
            dropped = (accumulator >> ((operand - 1) & 63)) & 1 if operand else 0
            accumulator, cycle = accumulator >> (operand & 63), cycle + 1
        elif operation == Op.ROUND.value:
            accumulator, overflows = _sum(accumulator, dropped, high)
        elif operation == Op.MAGNITUDE.value:
            accumulator, overflows = _difference(0, accumulator, high) if accumulator < 0 else (accumulator, False)
        elif operation == Op.BIT_LENGTH.value:
            fault, value, accumulator = _RANGE if accumulator < 0 else 0, accumulator, 0
            while value > 0:
                value, accumulator = value >> 1, accumulator + 1
            cycle += 1
        elif operation == Op.LOAD_X.value:
            x = operand
        elif operation == Op.TO_X.value:
            x = accumulator
        elif operation == Op.TO_Y.value:
            y = accumulator
        elif operation == Op.TO_BASE.value:
            base = accumulator
        elif operation == Op.JUMP.value:
            counter, fault = operand, _HANGS if cycle - last_transfer > _LONGEST_SILENCE else 0
        elif operation == Op.JUMP_IF_ZERO.value:
            counter = operand if accumulator == 0 else counter
        elif operation == Op.JUMP_IF_NONZERO.value:
            counter = operand if accumulator != 0 else counter
        elif operation == Op.JUMP_IF_NEGATIVE.value:
            counter = operand if accumulator < 0 else counter
        elif operation == Op.JUMP_IF_NONNEGATIVE.value:
            counter = operand if accumulator >= 0 else counter
        elif operation == Op.CALL.value:
            if depth == call_depth:
                return log[:logged], cycle, _CALLS, place
            returns[depth], depth, counter = counter, depth + 1, operand
        elif operation == Op.RETURN.value:
            if not depth:
                return log[:logged], cycle, _CALLS, place
            depth -= 1
            counter = returns[depth]
        elif operation == Op.DOT.value or operation == Op.COPY.value:
            if not 0 <= operand < memory_words:
                return log[:logged], cycle, _RANGE, place
            if operand and (min(x, y) < 0 or max(x, y) + operand > memory_words):
                return log[:logged], cycle, _ADDRESS, place
            is_dot = operation == Op.DOT.value
            accumulator = 0 if is_dot else accumulator
            for _ in range(operand):
                if not written[y] or (is_dot and not written[x]):
                    return log[:logged], cycle, _UNWRITTEN, place
                if is_dot:
                    product, too_large = _product(ram[x], ram[y], high)
                    accumulator, too_much = _sum(accumulator, product, high)
                    overflows |= too_large or too_much
                    fault = fault if ~most_factor <= ram[y] <= most_factor else _FACTOR
                else:
                    ram[x], written[x] = ram[y], True
                x, y = x + 1, y + 1
            cycle += 2 * operand + 2
        else:
            is_output = operation == Op.SEND.value
            if not is_output:
                if operand >= len(ends) or cursors[operand] == ends[operand]:
                    return log[:logged], cycle, 0, place
                accumulator = words[cursors[operand]]
                cursors[operand] += 1
                overflows = accumulator > high or accumulator < ~high
            if logged == len(log):
                return log, cycle, -1, place
            log[logged, 0], log[logged, 1], log[logged, 2], log[logged, 3] = cycle, is_output, operand, accumulator
            logged, last_transfer = logged + 1, cycle
        if fault or overflows:
            return log[:logged], cycle, fault or _OVERFLOW, place
        cycle += 1


def interpret(code: Microcode, inputs: Mapping[int, ArrayLike]) -> Trace:
    """Run a program from reset until it waits for more than `inputs` gives, which holds the words of each stream.

    Raises `ProgramFault` at the first fault, with the line of the program that it is in.
    """
    # The two flags become masks, so that an address needs no branch.
    rows = [
        (op.value, operand, in_memory, -based, -indexed) for op, operand, in_memory, based, indexed in code.instructions
    ]
    sizes = np.array([code.memory_words, code.call_depth, code.word_bits, code.factor_bits])
    streams = [np.asarray(inputs.get(stream, ()), np.int64) for stream in range(max(inputs, default=0) + 1)]
    program, words, ends = np.array(rows, np.int64), np.concatenate(streams), np.cumsum(list(map(len, streams)))
    room, fault = 4 * len(words) + 1024, -1
    while fault < 0:  # The log was too short.
        log, cycles, fault, place = _run(
            program, sizes, words, np.append(0, ends[:-1]), ends, np.empty((room, 4), np.int64)
        )
        room *= 4
    if fault:
        raise ProgramFault(f"{_FAULTS[fault]}, in cycle {cycles:,}, at {code.lines[place]}")
    return Trace(np.rec.fromarrays(list(log.T), dtype=TRANSFER), cycles)
