"""One package for each core: its RTL, which starts in `top.py`, and the `description.py` that every tool works from."""

from typing import Any

from ecgrtl.golden.support.registry import Registry
from ecgrtl.hdl.core import OWN_CORES, Core

CORES: Registry[type[Core[Any]]] = Registry("core", __name__, "CORE", skip=["beat_engine"])


def core_type(name: str) -> type[Core[Any]]:
    """Find the description of one of our cores, or of one that the user has defined."""
    return OWN_CORES[name] if name in OWN_CORES and name not in CORES else CORES.named(name)


def describe(spec: Any) -> Core[Any]:
    """The description of the core that `spec` is for. A description stands for itself."""
    return spec if isinstance(spec, Core) else core_type(spec.core)(spec)
