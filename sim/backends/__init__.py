"""The simulators. Each runs trials on a design, in order and on one instance, and returns what came out."""

from ecgrtl.golden.support.errors import InputError, ToolError, unknown_name
from ecgrtl.sim.backends.amaranth_sim import AmaranthBackend
from ecgrtl.sim.backends.backend import Backend
from ecgrtl.sim.backends.cocotb_sim import IcarusBackend, VerilatorBackend
from ecgrtl.sim.backends.ghdl import GHDL, GhdlBackend
from ecgrtl.sim.backends.native import NativeBackend

#: Fastest first.
_BACKENDS: dict[str, type[Backend]] = {
    "native": NativeBackend,
    "verilator": VerilatorBackend,
    "icarus": IcarusBackend,
    "amaranth": AmaranthBackend,
}
SIMULATORS = tuple(_BACKENDS)


def backend_type(simulator: str) -> type[Backend]:
    if simulator not in _BACKENDS:
        raise unknown_name("simulator", simulator, SIMULATORS)
    return _BACKENDS[simulator]


def why_unavailable(simulator: str) -> str | None:
    """Say what a simulator lacks on this machine and how to get it, or None if it can run."""
    try:
        backend_type(simulator).tools()
    except ToolError as error:
        return str(error)
    return None


def available_simulators() -> list[str]:
    """The simulators that can run here, fastest first. `amaranth` always can."""
    return [simulator for simulator in SIMULATORS if why_unavailable(simulator) is None]


def choose_backend(simulator: str | None, vhdl: bool = False) -> tuple[str, type[Backend]]:
    """The simulator that was asked for, or else the fastest that can run the design. It raises if a tool is missing."""
    simulator = simulator or (GHDL if vhdl else next(name for name in SIMULATORS if why_unavailable(name) is None))
    if (simulator == GHDL) != vhdl:
        raise InputError("VHDL runs on ghdl, and ghdl runs only VHDL; leave out --sim")
    runner: type[Backend] = GhdlBackend if vhdl else backend_type(simulator)
    runner.tools()
    return simulator, runner
