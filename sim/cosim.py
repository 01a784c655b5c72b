"""A whole co-simulation: build once, run every case, and gather the results."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, product
from pathlib import Path
from typing import Any

from ecgrtl.golden.fixed.formats import OVERFLOWS, ROUNDINGS
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.stimulus import Stimulus
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.cores import describe
from ecgrtl.sim.backends import available_simulators, backend_type
from ecgrtl.sim.backends.backend import Backend
from ecgrtl.sim.backends.ghdl import GHDL, GhdlBackend
from ecgrtl.sim.backends.native import NativeBackend
from ecgrtl.sim.design import generated_design, on_bench, user_design
from ecgrtl.sim.directed.inputs import directed_inputs
from ecgrtl.sim.plan import corner_trials, record_trials
from ecgrtl.sim.results import CaseResult, CosimResult
from ecgrtl.sim.scoreboard import score
from ecgrtl.sim.stage_core import StageCore
from ecgrtl.sim.trial import Capture, Modelled, Trial

DEFAULT_STALL = 0.1
MAX_STALL = 0.95

#: Has the shape of the built-in `map`, and may spread the calls over processes or machines.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

Files = str | Path | Sequence[str | Path] | None

NOTHING_COMPARED = "no output was compared, for the model gives none for this record; use more samples"


@dataclass(frozen=True)
class Session:
    """One run of a simulator, over some records and perhaps the corner cases."""

    backend: Backend
    seed: int
    stall: float
    records: tuple[Record, ...] = ()
    corner_cases: bool = False
    directed: tuple[Modelled, ...] = ()

    def run(self) -> list[CaseResult]:
        cases = score(self.backend.design, self._runs(), self.backend.core.inputs_behind)
        # A corner case may be there to see that nothing comes out. A record is not.
        for index, case in enumerate(cases[: len(self.records)]):
            if case.passed and not case.compared:
                cases[index] = replace(case, fault=NOTHING_COMPARED)
        return cases

    def passes(self) -> bool:
        """As `run`, but it stops at the first trial that fails."""
        alone = ((replace(trial, reset=True), capture) for trial, capture in self._runs())
        return all(score(self.backend.design, [run])[0].passed for run in alone)

    def _runs(self) -> Iterator[tuple[Trial, Capture]]:
        core = self.backend.core
        plans = []
        for record in self.records:
            stimulus = Stimulus(record, core.sample_format.bits, core.leads)
            stimulus.warn()
            plans.append(record_trials(core, stimulus, self.seed, self.stall))
        if self.corner_cases:
            plans.append(corner_trials(core, self.seed, self.directed, long=isinstance(self.backend, NativeBackend)))
        trials: Iterable[Trial] = chain(*plans)
        if not self.backend.design.back_pressure:
            trials = (replace(trial, sink_stall=0.0) for trial in trials)
        for trial, capture in self.backend.run(trials):
            yield trial, replace(capture, outputs=core.in_model_order(capture.outputs, trial.exchange.expected))


def _paths(files: Files) -> list[Path]:
    return [Path(files)] if isinstance(files, (str, Path)) else [Path(file) for file in files or ()]


def _other_arithmetic(spec: Spec) -> list[dict[str, str]]:
    """Each other choice of rounding and overflow, those that change one setting first."""
    now = spec.to_dict()
    choices = {name: values for name, values in {"rounding": ROUNDINGS, "overflow": OVERFLOWS}.items() if name in now}
    changes = (
        {name: value for name, value in zip(choices, values, strict=True) if value != now[name]}
        for values in product(*choices.values())
    )
    return sorted(filter(None, changes), key=len)


def _agreeing_settings(
    failed: Session, core: Core[Any], stage: str | None, records: Sequence[Record]
) -> dict[str, str] | None:
    """Settings with which the same design passes the whole co-simulation, their own directed inputs included."""
    for settings in _other_arithmetic(core.spec):
        other = type(core)(core.spec.replace(**settings))
        other = StageCore(other, stage) if stage else other
        backend = replace(failed.backend, core=other, waves=None)
        session = Session(backend, failed.seed, failed.stall, corner_cases=True)
        if (
            session.passes()
            and replace(session, records=tuple(records), directed=directed_inputs(other).exchanges).passes()
        ):
            return settings
    return None


def cosimulate(
    spec: Spec | Core[Any],
    records: Sequence[Record] = (),
    *,
    simulator: str | None = None,
    seed: int = 1,
    stall: float = DEFAULT_STALL,
    verilog: Files = None,
    vhdl: Files = None,
    top: str | None = None,
    pins: Mapping[str, str] | None = None,
    stage: str | None = None,
    waves: str | Path | None = None,
    mapper: Mapper = map,
) -> CosimResult:
    """Check a core's RTL against its fixed-point model, on the first lead of each record and on corner cases.

    Args:
        spec: The spec of one of the cores, or the description of a core of your own.
        simulator: One of `SIMULATORS`. By default the fastest that can run here. VHDL always runs on GHDL.
        stall: The chance of a stall on each side, in each cycle of a record. Corner cases set their own.
        verilog, vhdl: A file or several, to check instead of the generated Verilog.
        top: The module or entity to check in them.
        pins: Its port for each of the core's pins that it names otherwise, as in `{"rst": "!rst_n"}`.
        stage: The one stage of the model that the files compute.
        waves: A VCD file to write. The cases then run one after another, in one simulation.
        mapper: A parallel `map`, such as that of a `ProcessPoolExecutor`.
    """
    if not 0 <= stall <= MAX_STALL:
        raise InputError(f"the chance of a stall must be from 0 to {MAX_STALL}, not {stall}")
    if empty := [record.name for record in records if not record.length]:
        raise InputError(f"{empty[0]} has no samples")
    own = bool(verilog or vhdl)
    if not own and (top or pins or stage):
        raise InputError("--top, --map and --stage describe a design of your own; give it with --verilog or --vhdl")
    simulator = simulator or (GHDL if vhdl else available_simulators()[0])
    if (simulator == GHDL) != bool(vhdl):
        raise InputError("VHDL runs on ghdl, and ghdl runs only VHDL; leave out --sim")
    whole = describe(spec)
    core = StageCore(whole, stage).packaged(whole.packaging.reset) if stage else whole
    if simulator == "amaranth" and core.packaging.active_low:
        raise InputError("--reset is a form of the Verilog, which Amaranth's simulator does not run; use another --sim")
    if core.output.is_input or not all(port.is_input for port in core.inputs):
        raise InputError("a core's output port is named m_axis, and the name of each input starts with s_")
    if simulator == "amaranth" and (own or core.harness(core.module_name)):
        what = "a Verilog file" if own else f"the {core.spec.core}, whose bench is Verilog"
        raise InputError(f"Amaranth's simulator cannot run {what}; use icarus, verilator or native")
    if vhdl and core.harness(core.module_name):
        raise InputError(f"the bench of the {core.spec.core} is Verilog, so it cannot run VHDL")
    runner: type[Backend] = GhdlBackend if vhdl else backend_type(simulator)
    runner.tools()
    design = user_design(core, _paths(verilog), _paths(vhdl), top, pins) if own else generated_design(core)

    with ExitStack() as stack:
        trace = stack.enter_context(atomic_path(Path(waves).absolute())) if waves else None
        backend = runner(core, on_bench(core, design), trace)
        backend.build()
        directed = directed_inputs(core)
        corners = Session(backend, seed, stall, corner_cases=True, directed=directed.exchanges)
        if trace:
            trace.touch()
            sessions = [replace(corners, records=tuple(records))]
        else:
            sessions = [*(Session(backend, seed, stall, (record,)) for record in records), corners]
        start = time.perf_counter()
        cases = tuple(chain.from_iterable(mapper(Session.run, sessions)))
        seconds = time.perf_counter() - start

    split = len(records)
    result = CosimResult(
        core.spec, simulator, seed, cases[:split], cases[split:], seconds, directed.reach, design.unchecked
    )
    if own and result.mismatches and all(case.fault is None for case in cases):
        return replace(result, agrees_with=_agreeing_settings(corners, whole, stage, records))
    return result
