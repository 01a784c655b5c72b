"""What a spec costs in hardware: its cells on the iCE40, and the switching of its gates."""

from collections.abc import Sequence
from functools import partial

from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.hdl.synth import Ice40Area, ice40_area
from ecgrtl.scripts.workers import Workers
from ecgrtl.sim.activity import Activity, switching_activity
from ecgrtl.sim.activity.measure import SAMPLES


def _cost(spec: Spec, record: Record, clock_mhz: float) -> tuple[Ice40Area, Activity]:
    return ice40_area(spec), switching_activity(spec, record, clock_mhz)


def hardware_costs(
    specs: Sequence[Spec], record: Record, clock_mhz: float, workers: Workers
) -> tuple[list[Ice40Area], list[Activity]]:
    measure = partial(_cost, record=record.head(SAMPLES).portable(), clock_mhz=clock_mhz)
    costs = workers.map(measure, specs, "Synthesising")
    return [area for area, _ in costs], [activity for _, activity in costs]


def activity_note(record: Record, clock_mhz: float) -> str:
    return (
        f"Activity is for each sample, on plain gates that run the first {min(record.length, SAMPLES):,} samples of "
        f"{record.name} at {record.fs:g} Hz with a {clock_mhz:g} MHz clock, idle cycles included. It compares "
        "designs, and is not a power."
    )
