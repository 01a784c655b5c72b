"""A meter for each core that can be swept."""

from typing import Any

from ecgrtl.golden.errors import unknown_name
from ecgrtl.scripts.sweep.cores.compressor import CompressorMeter
from ecgrtl.scripts.sweep.cores.tkeo import TkeoMeter
from ecgrtl.scripts.sweep.meter import Meter

METERS: dict[str, type[Meter[Any]]] = {
    meter.spec_type.core: meter
    for meter in (
        CompressorMeter,
        TkeoMeter,
    )
}


def meter_type(core: str) -> type[Meter[Any]]:
    if core not in METERS:
        raise unknown_name("core to sweep", core, METERS)
    return METERS[core]
