"""What the container needs of a coding scheme. Each module of `schemes/` has one, under the name that files state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from ecgrtl.golden.ecgz.leads import Bound, Leads, Stretch
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.registry import Registry

S = TypeVar("S", bound=Spec)


class Coded(NamedTuple):
    """A frame's body, and what a decoder makes of it."""

    body: bytes
    decoded: Ints  #: Samples × leads. One lead may be a 1-D array.
    shares: Sequence[float] = (1.0,)  #: How the frame's bytes divide among its leads.


#: Takes the frames of one channel in order: a body, its count, and whether it comes straight after the last one.
#: It returns the samples, or None if they cannot be trusted.
Decoder = Callable[[bytes, int, bool], Ints | None]


@dataclass
class Encoding:
    """A recording on its way through an encoder."""

    steps: Sequence[float | None]  #: For each lead, in ADC codes, with 0 for lossless. None if the scheme has none.
    rows: Iterator[Sequence[Coded]]  #: For each frame index in turn, the frame of each group of leads.
    counters: Sequence[Any]  #: Models whose `saturations` are complete once `rows` has run out.


class Scheme(ABC, Generic[S]):
    """A way to code frames, at one spec."""

    name: ClassVar[str]
    spec_type: ClassVar[type[Spec]]

    #: The settings that grow together when the samples are wider than the default spec takes.
    widths: ClassVar[tuple[str, ...]] = ("input_bits",)
    #: Settings that the header leaves out, because the frames state them or they do not change a bit.
    not_stored: ClassVar[tuple[str, ...]] = ()

    def __init__(self, spec: S) -> None:
        self.spec = spec

    @classmethod
    def settings_for(cls, record: Record, settings: Mapping[str, object]) -> Mapping[str, object]:
        """The user's `settings`, with whatever a file of this record should have where they are silent."""
        return settings

    def stored_settings(self) -> Mapping[str, object]:
        return {name: value for name, value in self.spec.to_dict().items() if name not in self.not_stored}

    @property
    @abstractmethod
    def frame_length(self) -> int: ...

    @property
    def key_frames(self) -> int:
        """A frame decodes only after those before it, back to one whose index is a multiple of this."""
        return 1

    def groups(self, leads: int) -> list[range]:
        """The leads that share a frame. The first of them is its channel."""
        return [range(lead, lead + 1) for lead in range(leads)]

    @abstractmethod
    def encode(self, leads: Leads, rows: Iterable[Sequence[Stretch]], bound: Bound | None) -> Encoding:
        """Code `rows`, which are the frames of `leads`. To keep a `bound`, it may first go over `leads` itself."""

    @abstractmethod
    def decoder(self, leads: int = 1, strict: bool = False) -> Decoder:
        """Make a decoder for this many leads. With `strict`, the spec may be wrong, so it checks what it can."""


SCHEMES: Registry[type[Scheme[Any]]] = Registry("coding scheme", "ecgrtl.golden.ecgz.schemes", "SCHEME")


def scheme_for(spec: Spec) -> Scheme[Any]:
    return next(scheme(spec) for scheme in SCHEMES.values() if type(spec) is scheme.spec_type)
