"""Comparing what came out with what the model expected."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ecgrtl.hdl.ports import Port, Transfers
from ecgrtl.sim.results import CaseResult, Mismatch
from ecgrtl.sim.trial import Capture, Design, Trial


def _describe(port: Port, transfers: Transfers, index: int) -> tuple[str | None, dict[str, float] | None]:
    if index >= len(transfers):
        return None, None
    word = int(transfers.data[index])
    flags = {"tlast": float(transfers.last[index])} if port.has_last else {}
    return f"0x{word:0{port.width // 4}x}", port.values(word) | flags


def _add_trial(case: CaseResult, design: Design, trial: Trial, capture: Capture) -> CaseResult:
    expected, actual = trial.exchange.expected, capture.outputs
    common = min(len(expected), len(actual))
    differs = (expected.data[:common] != actual.data[:common]) | (expected.last[:common] != actual.last[:common])
    # An abandoned trial owes nothing beyond what it had already given.
    owed = len(expected) if trial.abandon_after is None else common
    wrong = int(np.count_nonzero(differs)) + max(owed, len(actual)) - common

    first = case.first_mismatch
    if wrong and first is None:
        index = int(differs.argmax()) if differs.any() else common
        cycle = int(capture.output_cycles[index]) if index < len(actual) else None
        words, values = zip(
            *(_describe(design.output, transfers, index) for transfers in (expected, actual)), strict=True
        )
        first = Mismatch(case.compared + index, cycle, *words, *values)
    return replace(
        case,
        samples=case.samples + (trial.abandon_after or len(trial.exchange.inputs[design.inputs[0].name])),
        compared=case.compared + common,
        mismatches=case.mismatches + wrong,
        first_mismatch=first,
        fault=case.fault or (capture.fault and f"{capture.fault} (cycle {capture.end_cycle})"),
    )


def score(design: Design, runs: Iterable[tuple[Trial, Capture]]) -> list[CaseResult]:
    """One result for each case. A reset starts a new one, unless it cuts into the trial before."""
    cases: list[CaseResult] = []
    abandoned = False
    for trial, capture in runs:
        if trial.reset and not abandoned:
            cases.append(CaseResult(trial.case))
        cases[-1] = _add_trial(cases[-1], design, trial, capture)
        abandoned = trial.abandon_after is not None
    return cases
