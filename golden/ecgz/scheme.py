"""What the container needs of a coding scheme. Each module of `schemes/` has one, under the name that files state."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.ecgz.leads import Leads, Stretch
from ecgrtl.golden.registry import Registry
from ecgrtl.golden.spec import Spec

S = TypeVar("S", bound=Spec)


class Bound(NamedTuple):
    """A limit on each lead's error: the name of a measure, and the most that it may be."""

    measure: str
    most: float


class Coded(NamedTuple):
    """A frame's body, and what a decoder makes of it."""

    body: bytes
    decoded: Ints


@dataclass
class Encoding:
    """A recording on its way through an encoder."""

    steps: Sequence[float | None]  #: For each lead, in ADC codes, with 0 for lossless. None if the scheme has none.
    rows: Iterator[Sequence[Coded]]  #: For each frame index in turn, the frame of each lead.
    counters: Sequence[Any]  #: Models whose `saturations` are complete once `rows` has run out.


class Scheme(ABC, Generic[S]):
    """A way to code frames, at one spec."""

    name: ClassVar[str]
    spec_type: ClassVar[type[Spec]]

    #: The settings that grow together when the samples are wider than the default spec takes.
    widths: ClassVar[tuple[str, ...]] = ("input_bits",)
    #: Settings that differ from the spec's own defaults when a file is written.
    defaults: ClassVar[Mapping[str, object]] = {}
    #: Settings that the header leaves out, because the frames state them or they do not change a bit.
    not_stored: ClassVar[tuple[str, ...]] = ()

    def __init__(self, spec: S) -> None:
        self.spec = spec

    @property
    @abstractmethod
    def frame_length(self) -> int: ...

    @abstractmethod
    def encode(self, leads: Leads, rows: Iterable[Sequence[Stretch]], bound: Bound | None) -> Encoding:
        """Code `rows`, which are the frames of `leads`. To keep a `bound`, it may first go over `leads` itself."""

    @abstractmethod
    def decode(self, body: bytes, count: int) -> Ints:
        """The `count` samples of one frame."""


SCHEMES: Registry[type[Scheme[Any]]] = Registry("coding scheme", "ecgrtl.golden.ecgz.schemes", "SCHEME")


def scheme_for(spec: Spec) -> Scheme[Any]:
    return next(scheme(spec) for scheme in SCHEMES.values() if type(spec) is scheme.spec_type)
