"""A lead whose file gives its values as `origin + step × code`, as DICOM and HL7 do."""

import math
from pathlib import Path

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.support.errors import InputError


def gain_and_baseline(path: Path, name: str, step: float, origin: float) -> tuple[float, int]:
    if not (1e-30 < abs(step) < 1e30 and abs(origin / step) < MAX_CODE):
        raise InputError(f"{path}: {name!r} has a step of {step:g} from {origin:g}, which no ADC has; is it damaged?")
    baseline = round(-origin / step)
    if not math.isclose(baseline, -origin / step, abs_tol=1e-3):
        note(path, f"the physical zero of {name!r} is rounded to the nearest code")
    return float(f"{1 / step:.12g}"), baseline
