"""What a sweep needs to know about a core: how to measure it, and which measures matter."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot
    from ecgrtl.scripts.sweep.result import SweepResult

S = TypeVar("S", bound=Spec)
Measures = dict[str, float]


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


class Meter(ABC, Generic[S]):
    """Measures one record at any spec. It lives for many specs, so it can keep what they share."""

    spec_type: ClassVar[type[Spec]]
    default_vary: ClassVar[Mapping[str, str]]
    quality: ClassVar[Objective]  #: What precision buys.
    cost: ClassVar[Objective]  #: What it is paid with. The Pareto front lies between these two.
    shown: ClassVar[tuple[str, ...]]  #: Measures for the tables; the CSV has them all.
    definitions: ClassVar[str]  #: Says what the measures are.
    float_quality: ClassVar[str | None] = None  #: The measure that holds the float model's quality.

    def __init__(self, lead: CoreInput) -> None:
        self.lead = lead

    @abstractmethod
    def measure(self, spec: S) -> Measures:
        """Floats are averaged over records, and integers, being counts, are summed."""

    @abstractmethod
    def example(self, spec: S, label: str) -> "Plot":
        """A few seconds of what the core does to this record."""

    @classmethod
    def shared_stage(cls, spec: S) -> str:
        """Names the costly first part of the work. Specs with the same one are measured in a row."""
        return ""

    @classmethod
    def pool(cls, measures: Measures) -> Measures:
        """Amend the averaged measures of one point, where a mean is the wrong way to combine records."""
        return measures

    @classmethod
    def plots(cls, result: "SweepResult") -> list["Plot"]:
        """Plots that only this core's sweep has."""
        return []


def saturation_counts(counts: Mapping[str, int]) -> Measures:
    return {"saturations": sum(counts.values()), **{f"saturations_{name}": n for name, n in counts.items()}}
