"""Classes given against classes annotated."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.beats import Score

#: The class of a beat that was missed, or of a detection where there is no beat.
NO_BEAT = "none"

#: As in ANSI/AAMI EC57, these mistakes do not count against a class's +P.
_EXCUSED = {("F", "V"), ("Q", "V"), ("Q", "S")}
_ORDER = ("N", "P", "L", "R", "S", "V", "F", "Q", "normal", "arrhythmic", NO_BEAT)


@dataclass(frozen=True)
class Confusion:
    """How often each true class was given each class. Adding gives gross totals."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    @classmethod
    def of(cls, truth: ArrayLike, given: ArrayLike) -> Self:
        """An empty true class is one that the classifier does not know, and is left out."""
        pairs = zip(np.asarray(truth).tolist(), np.asarray(given).tolist(), strict=True)
        return cls(Counter(pair for pair in pairs if pair[0]))

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.counts + other.counts)

    @property
    def classes(self) -> list[str]:
        seen = {name for pair in self.counts for name in pair}
        return [name for name in _ORDER if name in seen] + sorted(seen.difference(_ORDER))

    @property
    def accuracy(self) -> float:
        """The share of the beats that were classed rightly, in percent."""
        return 100 * sum(self.counts[name, name] for name in self.classes) / max(self.counts.total(), 1)

    def score(self, name: str) -> Score:
        others = [other for other in self.classes if other != name]
        false = sum(self.counts[other, name] for other in others if (other, name) not in _EXCUSED)
        return Score(self.counts[name, name], sum(self.counts[name, other] for other in others), false)

    def to_dict(self) -> dict[str, dict[str, float]]:
        return {name: self.score(name).to_dict() for name in self.classes if name != NO_BEAT}
