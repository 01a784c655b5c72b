"""What a co-simulation found."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from ecgrtl.golden.spec import Spec
from ecgrtl.sim.diagnosis import in_common, without_implied


@dataclass(frozen=True)
class Mismatch:
    """The first output of a case that differs from the model's. A side that has no such output is None."""

    index: int
    cycle: int | None
    expected: str | None  #: `tdata` in hex.
    actual: str | None
    expected_values: dict[str, float] | None  #: Its fields as real numbers, and `tlast` if there is one.
    actual_values: dict[str, float] | None
    before_rounding: float | None = None  #: The model's real value before its last quantisation point.
    first_input: int | None = None  #: The number, from reset, of the first of `inputs`.
    inputs: dict[str, list[int]] | None = None  #: The codes of the latest samples behind the output, by port.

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
    fault: str | None = None  #: A broken handshake, an X or a time-out; or a record that gave nothing to compare.
    patterns: tuple[str, ...] = ()  #: What is true of all its mismatches.

    @property
    def passed(self) -> bool:
        return not self.mismatches and self.fault is None

    @property
    def problem(self) -> str:
        return "; ".join(str(part) for part in (self.fault, self.first_mismatch) if part)


@dataclass(frozen=True)
class Reach:
    """Whether the directed inputs put one limit or tie on a quantisation point.

    A `hidden` one was put there, but a wrong result would have changed no output. One that is `impossible` lies
    outside the range of the point's input.
    """

    point: str
    target: str
    status: Literal["reached", "hidden", "not reached", "impossible"]


@dataclass(frozen=True)
class CosimResult:
    """Every case of one co-simulation."""

    spec: Spec
    simulator: str
    seed: int
    records: tuple[CaseResult, ...]
    corner_cases: tuple[CaseResult, ...]
    seconds: float  #: Time spent running and comparing, without the build.
    reach: tuple[Reach, ...] = ()
    unchecked: tuple[str, ...] = ()  #: What the design's ports did not let the bench check.
    agrees_with: dict[str, str] | None = None  #: Other settings, with which a design that failed passes.

    @property
    def cases(self) -> tuple[CaseResult, ...]:
        return self.records + self.corner_cases

    @property
    def passed(self) -> bool:
        return self.compared > 0 and all(case.passed for case in self.cases)

    @property
    def patterns(self) -> tuple[str, ...]:
        """What is true of every mismatch, such as that it is always one code low."""
        return without_implied(in_common(case.patterns for case in self.cases if case.mismatches))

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
        findings = ("patterns", "agrees_with", "unchecked")
        return {
            "core": self.spec.core,
            **{name: getattr(self, name) for name in (*totals, *findings)},
            "reach": [asdict(reach) for reach in self.reach],
            "spec": self.spec.to_dict(),
            "cases": [{"passed": case.passed, **asdict(case)} for case in self.cases],
        }
