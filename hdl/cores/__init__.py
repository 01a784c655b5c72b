"""One description per core. Export, co-simulation, synthesis and proofs all work from these."""

from typing import Any

from ecgrtl.golden.errors import unknown_name
from ecgrtl.hdl.cores.compressor import CompressorCore
from ecgrtl.hdl.cores.core import Core
from ecgrtl.hdl.cores.tkeo import TkeoCore

CORES: dict[str, type[Core[Any]]] = {
    core.spec_type.core: core
    for core in (
        CompressorCore,
        TkeoCore,
    )
}


def core_type(name: str) -> type[Core[Any]]:
    if name not in CORES:
        raise unknown_name("core", name, CORES)
    return CORES[name]


def describe(spec: Any) -> Core[Any]:
    """The description of the core that `spec` is for."""
    return core_type(spec.core)(spec)
