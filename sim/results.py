"""What a co-simulation found."""

from dataclasses import asdict, dataclass
from typing import Any

from ecgrtl.golden.spec import Spec


@dataclass(frozen=True)
class Mismatch:
    """The first output of a case that differs from the model's. A side that has no such output is None."""

    index: int
    cycle: int | None
    expected: str | None  #: `tdata` in hex.
    actual: str | None
    expected_values: dict[str, float] | None  #: Its fields as real numbers, and `tlast` if there is one.
    actual_values: dict[str, float] | None

    def __str__(self) -> str:
        def side(word: str | None, values: dict[str, float] | None) -> str:
            if values is None:
                return "nothing"
            return f"{word} ({', '.join(f'{name} = {value:.17g}' for name, value in values.items())})"

        when = "" if self.cycle is None else f" at cycle {self.cycle}"
        expected, actual = side(self.expected, self.expected_values), side(self.actual, self.actual_values)
        return f"output {self.index}{when}: expected {expected}, got {actual}"


@dataclass(frozen=True)
class CaseResult:
    """One record or corner case. Outputs that are missing or surplus count as mismatches."""

    name: str
    samples: int = 0
    compared: int = 0
    mismatches: int = 0
    first_mismatch: Mismatch | None = None
    fault: str | None = None  #: A broken handshake, an X or a time-out.

    @property
    def passed(self) -> bool:
        return not self.mismatches and self.fault is None

    @property
    def problem(self) -> str:
        return "; ".join(str(part) for part in (self.fault, self.first_mismatch) if part)


@dataclass(frozen=True)
class CosimResult:
    """Every case of one co-simulation."""

    spec: Spec
    simulator: str
    seed: int
    records: tuple[CaseResult, ...]
    corner_cases: tuple[CaseResult, ...]
    seconds: float  #: Time spent running and comparing, without the build.

    @property
    def cases(self) -> tuple[CaseResult, ...]:
        return self.records + self.corner_cases

    @property
    def passed(self) -> bool:
        return all(case.passed for case in self.cases)

    @property
    def samples(self) -> int:
        """Samples of the records. The corner cases come on top."""
        return sum(case.samples for case in self.records)

    @property
    def compared(self) -> int:
        return sum(case.compared for case in self.cases)

    @property
    def mismatches(self) -> int:
        return sum(case.mismatches for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        totals = ("passed", "samples", "compared", "mismatches", "seconds", "simulator", "seed")
        return {
            "core": self.spec.core,
            **{name: getattr(self, name) for name in totals},
            "spec": self.spec.to_dict(),
            "cases": [{"passed": case.passed, **asdict(case)} for case in self.cases],
        }
