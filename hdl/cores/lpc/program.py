"""Levinson-Durbin and the proof of stability, unrolled into a straight line of instructions.

Each instruction's result is stored at its own address, so an operand is the number of an earlier instruction.
"""

from enum import Enum
from typing import NamedTuple


class Operation(Enum):
    TAKE = 0  #: The next lag.
    ONE = 1
    MARGIN = 2  #: The stability margin.
    NOISE = 3  #: The white-noise correction of this attempt: the share of lag 0 that it adds, negated.
    SUBTRACT_PRODUCT = 4  #: a − b·c.
    DIVIDE = 5  #: a / b. The attempt fails unless |a| < b.
    ROUND = 6  #: a, rounded to a coefficient's format. The attempt fails unless it fits.
    GIVE = 7  #: Send a as the next coefficient.


class Instruction(NamedTuple):
    operation: Operation
    a: int = 0
    b: int = 0
    c: int = 0


class Program:
    """The solver's program. A failed attempt restarts at `retry`; after the last, it gives zeros from `output` on."""

    def __init__(self, order: int) -> None:
        self.instructions: list[Instruction] = []
        power, *others = (self._add(Operation.TAKE) for _ in range(order + 1))
        one, margin = self._add(Operation.ONE), self._add(Operation.MARGIN)
        zero = self._subtract_product(one, one, one)

        self.retry = len(self.instructions)
        power = self._subtract_product(power, self._add(Operation.NOISE), power)
        rounded = [self._add(Operation.ROUND, a) for a in self._levinson_durbin([power, *others])]
        polynomial = [one, *(self._subtract_product(zero, one, a) for a in rounded)]
        while len(polynomial) > 1:
            reflection = self._add(Operation.DIVIDE, polynomial[-1], polynomial[0])
            polynomial = self._reflect(polynomial[:-1], polynomial[:0:-1], reflection)
        self._add(Operation.DIVIDE, margin, polynomial[0])

        self.output = len(self.instructions)
        for a in rounded:
            self._add(Operation.GIVE, a)

    def _levinson_durbin(self, lags: list[int]) -> list[int]:
        error = lags[0]
        predictor: list[int] = []
        for step in range(1, len(lags)):
            unexplained = lags[step]
            for age, a in enumerate(predictor, 1):
                unexplained = self._subtract_product(unexplained, a, lags[step - age])
            reflection = self._add(Operation.DIVIDE, unexplained, error)
            predictor = [*self._reflect(predictor, predictor[::-1], reflection), reflection]
            error = self._subtract_product(error, reflection, unexplained)
        return predictor

    def _reflect(self, forward: list[int], backward: list[int], reflection: int) -> list[int]:
        return [self._subtract_product(a, reflection, b) for a, b in zip(forward, backward, strict=True)]

    def _subtract_product(self, a: int, b: int, c: int) -> int:
        return self._add(Operation.SUBTRACT_PRODUCT, a, b, c)

    def _add(self, operation: Operation, *operands: int) -> int:
        self.instructions.append(Instruction(operation, *operands))
        return len(self.instructions) - 1
