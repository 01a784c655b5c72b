"""The inside of a fixed-point model: every stage's codes, as the model computes them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from ecgrtl.golden.fixed.formats import QFormat, QuantisationPoint
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import write_text

T = TypeVar("T")


@dataclass(eq=False)
class Stage:
    """One stream of words within a model."""

    name: str
    format: QFormat
    source: str | None = None  #: The stage that it is computed from, or None for the model's own inputs.
    point: QuantisationPoint | None = None  #: Where it was rounded, if it was.
    framed: bool = False  #: Whether each of the `pieces` is a frame, which starts from empty filters.
    pieces: list[Ints] = field(default_factory=list, repr=False)
    exact_pieces: list[Ints] = field(default_factory=list, repr=False)

    @property
    def codes(self) -> Ints:
        return np.concatenate(self.pieces)

    @property
    def exact(self) -> Ints:
        """The codes before rounding and overflow, in `point.source` format. With no point, they are `codes`."""
        return np.concatenate(self.exact_pieces)

    def write(self, path: str | Path) -> Path:
        """Write a `.csv` file of codes and real values, or a `.hex` file for `$readmemh`, in two's complement."""
        path, codes = Path(path), self.codes
        if path.suffix == ".hex":
            mask, digits = (1 << self.format.bits) - 1, -(-self.format.bits // 4)
            lines = [f"// {self.name}, {self.format}", *(f"{code & mask:0{digits}x}" for code in codes.tolist())]
        elif path.suffix == ".csv":
            columns = {"code": codes.tolist(), "value": self.format.real(codes).tolist()}
            if self.point:
                columns["before_rounding"] = self.point.source.real(self.exact).tolist()
            lines = [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]
        else:
            raise InputError(f"a stage is written as .csv or .hex, not as {path.name!r}")
        return write_text(path, "\n".join(lines) + "\n")


Stages = dict[str, Stage]

#: Given a point, its exact values and its results, returns the results that the model is to go on with.
Fault = Callable[[QuantisationPoint, Ints, Ints], Ints]

_recordings: ContextVar[tuple[Stages, ...]] = ContextVar("recordings", default=())
_fault: ContextVar[Fault | None] = ContextVar("fault", default=None)


@contextmanager
def record_stages() -> Iterator[Stages]:
    """Gather the stages of any fixed-point model that runs within the block, by name and in signal order."""
    stages: Stages = {}
    token = _recordings.set((*_recordings.get(), stages))
    try:
        yield stages
    finally:
        _recordings.reset(token)


@contextmanager
def injected(fault: Fault) -> Iterator[None]:
    """Make the quantisation points wrong within the block, to learn whether an output would show it."""
    token = _fault.set(fault)
    try:
        yield
    finally:
        _fault.reset(token)


def with_stages(items: Iterable[T]) -> Iterator[tuple[T, Stages]]:
    """Yield each item of a generator that runs a model, with the stages that went into that item."""
    remaining = iter(items)
    while True:
        with record_stages() as stages:
            try:
                item = next(remaining)
            except StopIteration:
                return
        yield item, stages


def is_watched() -> bool:
    """Whether anyone wants a model's exact values, which it may otherwise throw away as it goes."""
    return bool(_recordings.get() or _fault.get())


def tap(
    name: str,
    codes: Ints,
    word: QFormat,
    source: str | None = None,
    *,
    framed: bool = False,
    rounded_from: tuple[QuantisationPoint, Ints] | None = None,
) -> Ints:
    """Offer `codes` to whoever is recording, and return them. They must not be changed in place afterwards."""
    point, exact = rounded_from or (None, codes)
    if point and (fault := _fault.get()):
        codes = fault(point, exact, codes)
    for stages in _recordings.get():
        stage = stages.setdefault(name, Stage(name, word, source, point, framed))
        stage.pieces.append(codes.ravel())
        stage.exact_pieces.append(exact.ravel())
    return codes
