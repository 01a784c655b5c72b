"""One description per core. Export, co-simulation, synthesis and proofs all work from these."""

from typing import Any

from ecgrtl.golden.registry import Registry
from ecgrtl.hdl.cores.core import Core

CORES: Registry[type[Core[Any]]] = Registry("core", __name__, "CORE", skip=("core", "ports"))
core_type = CORES.named


def describe(spec: Any) -> Core[Any]:
    """The description of the core that `spec` is for."""
    return core_type(spec.core)(spec)
