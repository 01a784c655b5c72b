"""What a sweep needs to know about a core: how to measure it, and which measures matter."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec, Value

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

S = TypeVar("S", bound=Spec)
Measures = dict[str, float]
Row = dict[str, Any]


@dataclass(frozen=True)
class Objective:
    """A measure that a design tries to make high, or low."""

    name: str
    label: str
    higher_is_better: bool
    log_scale: bool = False

    def loss(self, row: Mapping[str, float]) -> float:
        """The measure turned so that less is better. A figure that could not be measured is worst."""
        value = row[self.name]
        return float("inf") if value != value else -value if self.higher_is_better else value


class Swept(Protocol):
    """What a meter's own plots may use of a finished sweep. `SweepResult` has it all."""

    @property
    def axes(self) -> dict[str, list[Value]]: ...
    @property
    def records(self) -> Sequence[Record]: ...
    @property
    def points(self) -> list[Row]: ...
    @property
    def front(self) -> list[int]: ...
    @property
    def best(self) -> int: ...
    def varied(self, index: int) -> dict[str, Value]: ...
    def label(self, index: int) -> str: ...


class Meter(ABC, Generic[S]):
    """Measures one record at any spec. It lives for many specs, so it can keep what they share."""

    spec_type: ClassVar[type[Spec]]
    default_vary: ClassVar[Mapping[str, str]]
    quality: ClassVar[Objective]  #: What precision buys.
    cost: ClassVar[Objective]  #: What it is paid with. The Pareto front lies between these two.
    shown: ClassVar[tuple[str, ...]]  #: Measures for the tables; the CSV has them all.
    definitions: ClassVar[str]  #: Says what the measures are.
    float_quality: ClassVar[str | None] = None  #: The measure that holds the float model's quality.
    goals: ClassVar[tuple[str, ...]] = ()  #: The measures that `optimize` can keep within a bound.

    def __init__(self, lead: CoreInput) -> None:
        self.lead = lead

    @abstractmethod
    def measure(self, spec: S) -> Measures:
        """Floats are averaged over records, and integers, being counts, are summed."""

    @abstractmethod
    def example(self, spec: S, label: str) -> "Plot":
        """A few seconds of what the core does to this record."""

    @classmethod
    def word_lengths(cls, spec: S) -> dict[str, int]:
        """The settings that `optimize` moves, with `auto` worked out. The input's width is the ADC's, and stays."""
        return {}

    @classmethod
    def shared_stage(cls, spec: S) -> str:
        """Names the costly first part of the work. Specs with the same one are measured in a row."""
        return ""

    @classmethod
    def pool(cls, measures: Measures) -> Measures:
        """Amend the averaged measures of one point, where a mean is the wrong way to combine records."""
        return measures

    @classmethod
    def plots(cls, result: Swept) -> list["Plot"]:
        """Plots that only this core's sweep has."""
        return []


def saturation_counts(counts: Mapping[str, int]) -> Measures:
    return {"saturations": sum(counts.values()), **{f"saturations_{name}": n for name, n in counts.items()}}
