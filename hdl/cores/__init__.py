"""One package for each core: its RTL, which starts in `top.py`, and the `description.py` that every tool works from."""

from typing import Any

from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.registry import Registry
from ecgrtl.hdl.core import OWN_CORES, Core
from ecgrtl.hdl.load import ClockNeeds

CORES: Registry[type[Core[Any]]] = Registry("core", __name__, "CORE", skip=["beat_engine"])


def core_type(name: str) -> type[Core[Any]]:
    """Find the description of one of our cores, or of one that the user has defined."""
    return OWN_CORES[name] if name in OWN_CORES and name not in CORES else CORES.named(name)


def describe(spec: Any) -> Core[Any]:
    """The description of the core that `spec` is for. A description stands for itself."""
    return spec if isinstance(spec, Core) else core_type(spec.core)(spec)


def clock_needs(spec: Spec | Core[Any], worst_case: bool = False) -> ClockNeeds:
    """Estimate the slowest clock at which a core keeps up with ECG, and the FIFO that it needs before its input.

    Args:
        worst_case: Give the bounds that hold for any input instead.
    """
    return describe(spec).clock_needs(worst_case)
