"""How fast a core must be clocked to keep up with an ADC, and how deep the FIFO between them must be."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Load:
    """The time that a core spends on its input, with a sink that is always ready."""

    cycles: float  #: For each sample, on average.
    pause: int  #: The most cycles for which it takes no sample, as after reset or between frames.

    def __add__(self, other: "Load") -> "Load":
        """The load of two cores that wait for each other."""
        return Load(self.cycles + other.cycles, self.pause + other.pause)


def worst_load(component: Any, startup: int = 0) -> Load:
    """The load for any input, of a component that spends `startup` cycles after reset on clearing its RAMs.

    A component whose `cycles_per_sample` leaves out its work between blocks states its own `worst_load`.
    """
    if hasattr(component, "worst_load"):
        return component.worst_load
    never_pauses = component.cycles_per_sample == 1 and not startup
    return Load(component.cycles_per_sample, 0 if never_pauses else component.latency + startup)


def residual_bits(input_bits: int, step: float) -> float:
    """Estimate the bits of a quantised prediction error, for ECG that is scaled to the input's width.

    The built-in record, which is a noisy one, leaves under four of 12 bits. A `step` of 0 is lossless.
    """
    return max(input_bits - 8 - math.log2(max(step, 1)), 1)


@dataclass(frozen=True)
class ClockNeeds:
    """What a core needs in order to keep up with `rate` samples a second, counted over all its leads."""

    rate: float
    load: Load

    @property
    def slowest_hz(self) -> int:
        return math.ceil(self.rate * self.load.cycles)

    def fifo_depth(self, clock_hz: float) -> int | None:
        """Count the samples that arrive during the longest pause. Returns None if the clock is too slow."""
        return math.ceil(self.load.pause * self.rate / clock_hz) if clock_hz >= self.slowest_hz else None
