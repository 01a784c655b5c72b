"""Which predictor applies to which sample."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.support.errors import InputError


class PredictorSchedule:
    """Queued coefficient sets. Each block takes the next one, or keeps the last if none is waiting."""

    def __init__(self, initial: NDArray[Any], block_length: int) -> None:
        self._block_length = block_length
        self._active = initial
        self._waiting = np.empty((0, len(initial)), initial.dtype)
        self._position = 0

    def load(self, sets: NDArray[Any]) -> None:
        if sets.ndim != 2 or sets.shape[1] != len(self._active):
            raise InputError(f"expected rows of {len(self._active)} coefficients, got shape {sets.shape}")
        self._waiting = np.concatenate([self._waiting, sets])

    def advance(self, count: int) -> Iterator[tuple[int, int, NDArray[Any]]]:
        """Cover the next `count` samples with runs of (start, stop, sets).

        A run divides evenly among its sets: it is either whole blocks, or a part of one block.
        """
        start = 0
        while start < count:
            blocks = 0 if self._position else min((count - start) // self._block_length, len(self._waiting))
            taken = blocks or int(self._position == 0 and len(self._waiting) > 0)
            sets = self._waiting[:taken] if taken else self._active[np.newaxis]
            self._waiting, self._active = self._waiting[taken:], sets[-1]
            length = blocks * self._block_length or min(self._block_length - self._position, count - start)
            self._position = (self._position + length) % self._block_length
            yield start, start + length, sets
            start += length
