"""A signal of any length, kept in a temporary file so that memory stays flat."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_PIECE = 1 << 18


class Spool:
    def __init__(self, file: IO[bytes], dtype: DTypeLike) -> None:
        self._file, self._dtype, self._length = file, np.dtype(dtype), 0

    def __len__(self) -> int:
        return self._length

    def append(self, values: NDArray[Any]) -> None:
        self._file.seek(self._length * self._dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self._dtype).data)
        self._length += len(values)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        self._file.seek(start * self._dtype.itemsize)
        return np.frombuffer(
            self._file.read(max(min(stop, self._length) - start, 0) * self._dtype.itemsize), self._dtype
        )

    def pieces(self, start: int, length: int) -> Iterator[NDArray[Any]]:
        return (self.read(at, min(at + _PIECE, start + length)) for at in range(start, start + length, _PIECE))
