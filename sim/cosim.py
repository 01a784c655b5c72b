"""A whole co-simulation: build once, run every case, and gather the results."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.files import atomic_path
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.cores import describe
from ecgrtl.sim.backends import available_simulators, backend_type
from ecgrtl.sim.backends.backend import Backend
from ecgrtl.sim.design import design_from_file, generated_design, on_bench
from ecgrtl.sim.plan import corner_trials, record_trials
from ecgrtl.sim.results import CaseResult, CosimResult
from ecgrtl.sim.scoreboard import score

DEFAULT_STALL = 0.1
MAX_STALL = 0.95

#: Has the shape of the built-in `map`, and may spread the calls over processes or machines.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Session:
    """One run of a simulator, over some records and perhaps the corner cases."""

    backend: Backend
    seed: int
    stall: float
    records: tuple[Record, ...] = ()
    corner_cases: bool = False

    def run(self) -> list[CaseResult]:
        core = self.backend.core
        trials = []
        for record in self.records:
            lead = CoreInput.scan(record)
            lead.warn(core.sample_format.bits)
            trials.append(record_trials(core, lead, self.seed, self.stall))
        corners = corner_trials(core, self.seed) if self.corner_cases else ()
        runs = (
            (trial, replace(capture, outputs=core.in_model_order(capture.outputs, trial.exchange.expected)))
            for trial, capture in self.backend.run(chain(*trials, corners))
        )
        return score(self.backend.design, runs)


def cosimulate(
    spec: Spec,
    records: Sequence[Record] = (),
    *,
    simulator: str | None = None,
    seed: int = 1,
    stall: float = DEFAULT_STALL,
    verilog: str | Path | None = None,
    waves: str | Path | None = None,
    mapper: Mapper = map,
) -> CosimResult:
    """Check a core's RTL against its fixed-point model, on the first lead of each record and on corner cases.

    Args:
        simulator: One of `SIMULATORS`. By default the fastest that can run here.
        stall: The chance of a stall on each side, in each cycle of a record. Corner cases set their own.
        verilog: A file to check instead of the generated Verilog.
        waves: A VCD file to write. The cases then run one after another, in one simulation.
        mapper: A parallel `map`, such as that of a `ProcessPoolExecutor`.
    """
    if not 0 <= stall <= MAX_STALL:
        raise InputError(f"the chance of a stall must be from 0 to {MAX_STALL}, not {stall}")
    if empty := [record.name for record in records if not record.length]:
        raise InputError(f"{empty[0]} has no samples")
    simulator = simulator or available_simulators()[0]
    core = describe(spec)
    if simulator == "amaranth" and (verilog or core.harness(core.module_name)):
        what = "a Verilog file" if verilog else f"the {spec.core}, whose bench is Verilog"
        raise InputError(f"Amaranth's simulator cannot run {what}; use icarus, verilator or native")
    backend_type(simulator).tools()
    design = on_bench(core, design_from_file(core, Path(verilog)) if verilog else generated_design(core))

    with ExitStack() as stack:
        trace = stack.enter_context(atomic_path(Path(waves).absolute())) if waves else None
        backend = backend_type(simulator)(core, design, trace)
        backend.build()
        if trace:
            trace.touch()
            sessions = [Session(backend, seed, stall, tuple(records), corner_cases=True)]
        else:
            sessions = [Session(backend, seed, stall, (record,)) for record in records]
            sessions.append(Session(backend, seed, stall, corner_cases=True))
        start = time.perf_counter()
        cases = tuple(chain.from_iterable(mapper(Session.run, sessions)))
        seconds = time.perf_counter() - start
    return CosimResult(spec, simulator, seed, cases[: len(records)], cases[len(records) :], seconds)
