"""One package for each core: its RTL, which starts in `top.py`, and the `description.py` that every tool works from."""

from typing import Any

from ecgrtl.golden.support.registry import Registry
from ecgrtl.hdl.core import Core

CORES: Registry[type[Core[Any]]] = Registry("core", __name__, "CORE", skip=["beat_engine"])
core_type = CORES.named


def describe(spec: Any) -> Core[Any]:
    """The description of the core that `spec` is for. A description stands for itself."""
    return spec if isinstance(spec, Core) else core_type(spec.core)(spec)
