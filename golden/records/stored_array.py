"""Arrays that stay on disk, and are read by rows."""

import dataclasses
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

_MAX_BYTES_IN_MEMORY = 64 << 20


@dataclass(frozen=True, eq=False)
class StoredArray:
    """Samples × leads in a file. Unlike a memory map it pickles small, and holds no pages between reads."""

    path: Path
    dtype: np.dtype[Any]
    shape: tuple[int, int]
    offset: int = 0
    order: Literal["C", "F"] = "C"
    owner: "StoredArray | None" = None  #: The array whose temporary file this one shares, and so keeps alive.

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        return np.array(np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)[rows])


Values = NDArray[Any] | StoredArray


@dataclass(frozen=True, eq=False)
class Rows:
    """A table of codes, as the source of a record."""

    codes: Values

    def __call__(self, start: int, stop: int) -> NDArray[Any]:
        return self.codes[start:stop]


def without_first_row(values: Values) -> Values:
    """Drop the first row of the values that a `Spool` gave."""
    if not isinstance(values, StoredArray):
        return values[1:]
    rows, columns = values.shape
    offset = values.offset + columns * values.dtype.itemsize
    return dataclasses.replace(values, shape=(rows - 1, columns), offset=offset, owner=values)


class Spool:
    """Collects rows of numbers: in memory while they are few, then in a temporary file."""

    def __init__(self, columns: int, dtype: DTypeLike = np.float64) -> None:
        self.rows = 0
        self._columns, self._dtype = columns, np.dtype(dtype)
        self._blocks: list[NDArray[Any]] = [np.empty((0, columns), dtype)]
        self._path: Path | None = None

    def append(self, block: NDArray[Any]) -> None:
        self.rows += len(block)
        self._blocks.append(block.astype(self._dtype, copy=False))
        if self.rows * self._columns * self._dtype.itemsize > _MAX_BYTES_IN_MEMORY:
            if self._path is None:
                with tempfile.NamedTemporaryFile(prefix="ecgrtl-", delete=False) as created:
                    self._path = Path(created.name)
                self._cleanup = weakref.finalize(self, self._path.unlink, missing_ok=True)
            with self._path.open("ab") as file:
                file.write(np.concatenate(self._blocks).tobytes())
            self._blocks = []

    def finish(self) -> Values:
        """Return all the rows. A temporary file lasts as long as the array that is returned."""
        if self._path is None:
            return np.concatenate(self._blocks)
        stored = StoredArray(self._path, self._dtype, (self.rows, self._columns))
        self._cleanup.detach()
        weakref.finalize(stored, self._path.unlink, missing_ok=True)
        return stored
