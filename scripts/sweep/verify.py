"""Co-simulating the points of a sweep's Pareto front."""

from functools import partial

from ecgrtl.scripts.report.cosim import verdict
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.sweep.result import SweepResult
from ecgrtl.scripts.workers import Workers
from ecgrtl.sim import CosimResult, cosimulate


def verify_front(result: SweepResult, simulator: str | None, workers: Workers) -> list[CosimResult]:
    """Co-simulate each point of the front, on every record of the sweep."""
    run = partial(cosimulate, records=result.records, simulator=simulator)
    return workers.map(run, [result.specs[index] for index in result.front], "Co-simulating the front")


def verification_table(result: SweepResult, cosims: list[CosimResult]) -> Table:
    rows = [
        {
            **result.varied(index),
            **{name: getattr(cosim, name) for name in ("simulator", "samples", "compared", "mismatches")},
            "result": verdict(cosim.passed),
        }
        for index, cosim in zip(result.front, cosims, strict=True)
    ]
    return Table.of(rows, caption="The RTL at each point of the front, against the model.")
