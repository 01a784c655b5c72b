"""A meter for each core that can be swept."""

from typing import Any

from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.registry import Registry
from ecgrtl.hdl.core import OWN_CORES
from ecgrtl.scripts.sweep.meter import Meter
from ecgrtl.scripts.sweep.sqnr_meter import OwnCoreMeter

METERS: Registry[type[Meter[Any]]] = Registry("core to sweep", __name__, "METER")


def meter_of(spec: Spec) -> type[Meter[Any]]:
    """Find the meter for a spec. One meter serves all the cores that users describe."""
    if spec.core in OWN_CORES and spec.core not in METERS:
        return OwnCoreMeter
    return METERS.named(spec.core).suited_to(spec)
