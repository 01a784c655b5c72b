"""A meter for each core that can be swept."""

from typing import Any

from ecgrtl.golden.support.registry import Registry
from ecgrtl.scripts.sweep.meter import Meter

METERS: Registry[type[Meter[Any]]] = Registry("core to sweep", __name__, "METER")
meter_type = METERS.named
