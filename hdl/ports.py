"""AXI4-Stream ports, and the transfers that cross them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.support.arrays import Bools, Ints
from ecgrtl.golden.support.errors import InputError

MAX_TDATA_BITS = 64


@dataclass(frozen=True, eq=False)
class Transfers:
    """What crosses a port: `tdata` as unsigned words, and `tlast`, which is all low if the port has none."""

    data: NDArray[np.uint64]
    last: Bools

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, part: slice) -> "Transfers":
        return Transfers(self.data[part], self.last[part])

    @classmethod
    def none(cls) -> "Transfers":
        return cls(np.empty(0, np.uint64), np.empty(0, bool))

    @classmethod
    def joined(cls, pieces: Sequence["Transfers"]) -> "Transfers":
        return cls(np.concatenate([piece.data for piece in pieces]), np.concatenate([piece.last for piece in pieces]))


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
    meaning: str = ""
    has_last: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(r"m_axis|s_\w+", self.name, re.ASCII):
            raise InputError(f"the output port is named m_axis, and an input's name starts with s_; not {self.name!r}")
        if not 0 < self.width <= MAX_TDATA_BITS:
            raise InputError(
                f"the fields of {self.name} take {self.width} bits in whole bytes, and a port has 8 to {MAX_TDATA_BITS}"
            )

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
        """Pack one array of codes per field. A code that its field cannot hold is an error, and is never cut."""
        if len(columns) != len(self.fields) or len({np.shape(column) for column in columns}) > 1:
            raise InputError(f"{self.name} takes one array for each of {', '.join(self.fields)}, all equally long")
        packed = []
        for column, (name, word, offset, width) in zip(columns, self.layout(), strict=True):
            codes = np.asarray(column)
            if codes.ndim != 1 or (codes.dtype.kind not in "biu" and (codes != np.rint(codes)).any()):
                raise InputError(f"{name} of {self.name} takes a row of integer codes")
            if codes.size and not word.low <= int(codes.min()) <= int(codes.max()) <= word.high:
                raise InputError(f"{name} of {self.name} is {word}, and cannot hold {codes.min()} to {codes.max()}")
            mask = np.uint64((1 << width) - 1)
            packed.append((codes.astype(np.int64, copy=False).view(np.uint64) & mask) << np.uint64(offset))
        data = sum(packed[1:], packed[0])
        return Transfers(data, np.full(len(data), last, bool))

    def codes(self, data: NDArray[np.uint64]) -> dict[str, Ints]:
        """The codes of each field in some `tdata` words."""
        codes = {}
        for name, field, offset, width in self.layout():
            at_top = data << np.uint64(MAX_TDATA_BITS - offset - width)
            codes[name] = ((at_top.view(np.int64) if field.signed else at_top) >> (MAX_TDATA_BITS - width)).view(
                np.int64
            )
        return codes

    def values(self, word: int) -> dict[str, float]:
        """The real values in one `tdata` word."""
        codes = self.codes(np.array([word], np.uint64))
        return {name: float(field.real(codes[name][0])) for name, field in self.fields.items()}
