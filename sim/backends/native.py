"""The fast path: the Verilated design in a shared library, with arrays in and out and no Python per clock."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator
from ctypes import c_char_p, c_int64, c_uint64, c_void_p
from pathlib import Path

import numpy as np

from ecgrtl.hdl.ports import Transfers
from ecgrtl.sim.backends.backend import Backend
from ecgrtl.sim.toolchain import locate
from ecgrtl.sim.toolchain.verilate import Recipe, verilate
from ecgrtl.sim.trial import (
    CLOCK_PERIOD_NS,
    DATA_CHANGED,
    SURPLUS_LIMIT,
    TIMEOUT,
    VALID_DROPPED,
    Capture,
    Trial,
)

_FAULTS = (None, TIMEOUT, VALID_DROPPED, DATA_CHANGED)
_NEVER = np.iinfo(np.int64).max
# A design's $display goes to standard error, which leaves standard output to --json.
_DEFINES = (
    "-DVL_USER_FINISH",
    "-DVL_USER_STOP",
    "-DVL_USER_FATAL",
    "-DVL_PRINTF(...)=fprintf(stderr,__VA_ARGS__)",
)


class _Source(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("last", c_void_p), ("count", c_int64), ("waits", c_void_p))


class _Trial(ctypes.Structure):
    _fields_ = (
        ("sources", ctypes.POINTER(_Source)),
        ("seed", c_uint64),
        *((name, c_int64) for name in ("source_stall", "sink_stall", "reset", "abandon_after")),
        *((name, c_int64) for name in ("expected", "timeout", "drain")),
        *((name, c_void_p) for name in ("data", "last", "cycles")),
        *((name, c_int64) for name in ("received", "last_input_cycle", "end_cycle")),
    )


def recipe_for(main: str) -> Recipe:
    """A shared library that exports only what `main` says."""
    shared = ("-shared", "-undefined", "dynamic_lookup") if sys.platform == "darwin" else ("-shared",)
    return Recipe(main, defines=(*_DEFINES, "-fvisibility=hidden", "-DVL_TIME_CONTEXT"), link_flags=shared)


class NativeBackend(Backend):
    @classmethod
    def tools(cls) -> str:
        return f"Verilator {locate.verilator().version} with a C++ bench, compiler {locate.compiler().version}"

    def build(self) -> Path:
        inputs = self.design.inputs
        calls = {port.name: f"X({index}, {port.name})" for index, port in enumerate(inputs)}
        defines = {
            "INPUT_COUNT": len(inputs),
            "FOR_EACH_INPUT(X)": " ".join(calls.values()),
            "FOR_EACH_INPUT_WITH_LAST(X)": " ".join(calls[port.name] for port in inputs if port.has_last),
            "OUTPUT_LAST": "dut->m_axis_tlast" if self.design.output.has_last else 0,
            "SURPLUS_LIMIT": SURPLUS_LIMIT,
            "HALF_PERIOD_PS": CLOCK_PERIOD_NS * 500,
            **{f"{port.name}_MASK": f"{(1 << port.width) - 1}ull" for port in inputs},
        }
        main = "".join(f"#define {name} {value}\n" for name, value in defines.items())
        main += Path(__file__).with_suffix(".cpp").read_text()
        return verilate(self.design, recipe_for(main), waves=self.waves is not None)

    def run(self, trials: Iterable[Trial]) -> Iterator[tuple[Trial, Capture]]:
        library = ctypes.CDLL(str(self.build()))
        library.ecgrtl_open.restype, library.ecgrtl_why_stopped.restype = c_void_p, c_char_p
        session = c_void_p(library.ecgrtl_open(os.fsencode(self.waves or "")))
        try:
            for trial in trials:
                yield trial, self._run_trial(library, session, trial)
        finally:
            library.ecgrtl_close(session)

    def _run_trial(self, library: ctypes.CDLL, session: c_void_p, trial: Trial) -> Capture:
        exchange, names = trial.exchange, [port.name for port in self.design.inputs]
        arrays = []
        for port in self.design.inputs:
            transfers = exchange.inputs.get(port.name) or Transfers(np.empty(0, np.uint64), np.empty(0, bool))
            waits = sorted((w.number, names.index(w.other), w.after) for w in exchange.waits if w.port == port.name)
            # The loop looks at the transfer after the last one, so there has to be one.
            padded = np.pad(transfers.data, (0, 1)), np.pad(transfers.last, (0, 1))
            arrays.append((*padded, np.array([*waits, (len(transfers), 0, _NEVER)], np.int64)))
        sources = [_Source(d.ctypes.data, last.ctypes.data, len(d) - 1, w.ctypes.data) for d, last, w in arrays]

        room = len(exchange.expected) + SURPLUS_LIMIT
        data, last, cycles = np.empty(room, np.uint64), np.empty(room, bool), np.empty(room, np.int64)
        request = _Trial(
            sources=(_Source * len(sources))(*sources),
            seed=trial.seed * 0x9E3779B97F4A7C15 % 2**64,
            source_stall=round(trial.source_stall * 256),
            sink_stall=round(trial.sink_stall * 256),
            reset=trial.reset,
            abandon_after=_NEVER if trial.abandon_after is None else trial.abandon_after,
            expected=len(exchange.expected),
            timeout=self.design.timeout,
            drain=self.design.drain,
            data=data.ctypes.data,
            last=last.ctypes.data,
            cycles=cycles.ctypes.data,
        )
        outcome = library.ecgrtl_run(session, ctypes.byref(request))
        if outcome >= len(_FAULTS):
            return Capture.of_fault(f"the simulation stopped early: {library.ecgrtl_why_stopped(session).decode()}")
        count = request.received
        outputs = Transfers(data[:count], last[:count])
        return Capture(outputs, cycles[:count], request.last_input_cycle, request.end_cycle, _FAULTS[outcome])
