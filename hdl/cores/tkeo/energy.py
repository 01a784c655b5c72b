"""What the descriptions of the plain and the cross operator have in common."""

from typing import TypeVar

from ecgrtl.golden.tkeo.spec import EnergySpec
from ecgrtl.hdl.core import Core, Ranges

S = TypeVar("S", bound=EnergySpec)


class EnergyCore(Core[S]):
    @property
    def segment_length(self) -> int:
        """The fewest whole windows that hold all the samples behind one output."""
        window = self.spec.window
        return -(-(window + 2 * self.spec.lag) // window) * window

    def point_ranges(self) -> Ranges:
        return {"output": self.spec.energy_range * self.spec.window}

    def inputs_behind(self, output: int) -> range:
        return range(output * self.spec.window, (output + 1) * self.spec.window + 2 * self.spec.lag)
