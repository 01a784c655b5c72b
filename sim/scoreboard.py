"""Comparing what came out with what the model expected."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ecgrtl.hdl.ports import Port, Transfers
from ecgrtl.sim.diagnosis import in_common, patterns
from ecgrtl.sim.results import CaseResult, Mismatch
from ecgrtl.sim.trial import Capture, Design, Trial

#: A mismatch lists no more than this many of the samples behind it, which are the latest.
_LISTED_SAMPLES = 32

InputsBehind = Callable[[int], range | None]


def _describe(port: Port, transfers: Transfers, index: int) -> tuple[str | None, dict[str, float] | None]:
    if index >= len(transfers):
        return None, None
    word = int(transfers.data[index])
    flags = {"tlast": float(transfers.last[index])} if port.has_last else {}
    return f"0x{word:0{port.width // 4}x}", port.values(word) | flags


@dataclass
class _Scoreboard:
    design: Design
    inputs_behind: InputsBehind | None
    samples_since_reset: int = 0
    outputs_since_reset: int = 0

    def add(self, case: CaseResult, trial: Trial, capture: Capture) -> CaseResult:
        if trial.reset:
            self.samples_since_reset = self.outputs_since_reset = 0
        expected, actual = trial.exchange.expected, capture.outputs
        common = min(len(expected), len(actual))
        differs = expected.data[:common] != actual.data[:common]
        if self.design.output.has_last:
            differs |= expected.last[:common] != actual.last[:common]
        # An abandoned trial owes nothing beyond what it had already given.
        owed = len(expected) if trial.abandon_after is None else common
        wrong = int(np.count_nonzero(differs)) + max(owed, len(actual)) - common

        if wrong:
            found = patterns(self.design.output, trial, actual)
            case = replace(case, patterns=in_common([case.patterns, found]) if case.mismatches else found)
        if wrong and case.first_mismatch is None:
            index = int(differs.argmax()) if differs.any() else common
            case = replace(case, first_mismatch=self._mismatch(trial, capture, index, case.compared))
        samples = trial.abandon_after or len(trial.exchange.inputs[self.design.inputs[0].name])
        self.samples_since_reset += samples
        self.outputs_since_reset += len(expected)
        return replace(
            case,
            samples=case.samples + samples,
            compared=case.compared + common,
            mismatches=case.mismatches + wrong,
            fault=case.fault or (capture.fault and f"{capture.fault} (cycle {capture.end_cycle})"),
        )

    def _mismatch(self, trial: Trial, capture: Capture, index: int, earlier: int) -> Mismatch:
        expected, actual = trial.exchange.expected, capture.outputs
        cycle = int(capture.output_cycles[index]) if index < len(actual) else None
        words, values = zip(*(_describe(self.design.output, side, index) for side in (expected, actual)), strict=True)
        mismatch = Mismatch(earlier + index, cycle, *words, *values)
        if index >= len(expected):
            return mismatch
        if (stage := trial.output_stage) and stage.point:
            mismatch = replace(mismatch, before_rounding=float(stage.point.source.real(stage.exact[index])))
        if not self.inputs_behind or not (behind := self.inputs_behind(self.outputs_since_reset + index)):
            return mismatch

        offset = self.samples_since_reset
        first = max(behind.start, behind.stop - _LISTED_SAMPLES, offset)
        given, lead = trial.exchange.inputs, self.design.inputs[0]
        # Ports that run in step with the samples. Any other carries settings.
        lanes = [port for port in self.design.inputs if len(given.get(port.name, ())) == len(given[lead.name])]
        inputs = {
            port.name if len(port.fields) == 1 else f"{port.name}.{name}": codes.tolist()
            for port in lanes
            for name, codes in port.codes(given[port.name].data[first - offset : behind.stop - offset]).items()
        }
        return replace(mismatch, first_input=first, inputs=inputs)


def score(
    design: Design, runs: Iterable[tuple[Trial, Capture]], inputs_behind: InputsBehind | None = None
) -> list[CaseResult]:
    """One result for each case. A reset starts a new one, unless it cuts into the trial before."""
    scoreboard = _Scoreboard(design, inputs_behind)
    cases: list[CaseResult] = []
    abandoned = False
    for trial, capture in runs:
        if trial.reset and not abandoned:
            cases.append(CaseResult(trial.case))
        cases[-1] = scoreboard.add(cases[-1], trial, capture)
        abandoned = trial.abandon_after is not None
    return cases
