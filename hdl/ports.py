"""AXI4-Stream ports, and the transfers that cross them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgrtl.golden.arrays import Bools
from ecgrtl.golden.fixed.formats import QFormat


@dataclass(frozen=True, eq=False)
class Transfers:
    """What crosses a port: `tdata` as unsigned words, and `tlast`, which is all low if the port has none."""

    data: NDArray[np.uint64]
    last: Bools

    def __len__(self) -> int:
        return len(self.data)


@dataclass(frozen=True)
class Port:
    """One stream of a core's Verilog module.

    `tdata` holds the fields from its low end up, each extended to whole bytes, and is at most 64 bits wide.
    The component's payload is the bare number if there is one field and no `tlast`, and otherwise a struct of
    the fields and `last`.
    """

    name: str  #: The prefix of the Verilog signals, such as `s_axis`.
    member: str  #: The stream's name on the Amaranth component.
    fields: dict[str, QFormat]
    meaning: str
    has_last: bool = False

    @property
    def is_input(self) -> bool:
        return self.name.startswith("s_")

    def layout(self) -> Iterator[tuple[str, QFormat, int, int]]:
        """Each field's name, format, lowest bit in `tdata`, and width there."""
        offset = 0
        for name, word in self.fields.items():
            width = 8 * word.bytes
            yield name, word, offset, width
            offset += width

    @property
    def width(self) -> int:
        return sum(width for *_, width in self.layout())

    def pins(self) -> Iterator[tuple[str, str, int]]:
        """Each Verilog signal's name, direction and width."""
        forward, backward = ("input", "output") if self.is_input else ("output", "input")
        yield f"{self.name}_tdata", forward, self.width
        yield f"{self.name}_tvalid", forward, 1
        yield f"{self.name}_tready", backward, 1
        if self.has_last:
            yield f"{self.name}_tlast", forward, 1

    def transfers(self, *columns: ArrayLike, last: ArrayLike = False) -> Transfers:
        """Pack one array of codes per field."""
        packed = [
            (np.asarray(column, np.int64).view(np.uint64) & np.uint64((1 << width) - 1)) << np.uint64(offset)
            for column, (*_, offset, width) in zip(columns, self.layout(), strict=True)
        ]
        data = sum(packed[1:], packed[0])
        return Transfers(data, np.full(len(data), last, bool))

    def values(self, word: int) -> dict[str, float]:
        """The real values in one `tdata` word."""
        values = {}
        for name, field, offset, width in self.layout():
            code = word >> offset & (1 << width) - 1
            values[name] = float(field.real(code - (code >> width - 1 << width if field.signed else 0)))
        return values
