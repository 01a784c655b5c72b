"""The cross operator's settings. They are the TKEO's, with one fraction bit to hold the half."""

from dataclasses import dataclass
from typing import ClassVar

from ecgrtl.golden.fixed.formats import Range
from ecgrtl.golden.spec import integer
from ecgrtl.golden.tkeo.spec import EnergySpec


@dataclass(frozen=True, kw_only=True)
class CtkeoSpec(EnergySpec):
    """Settings of the `ctkeo` core. By default the result is exact."""

    core: ClassVar[str] = "ctkeo"
    energy_frac: ClassVar[int] = 1

    output_frac: int | None = integer(None, -60, 1, "Fraction bits; 1 keeps the half, and auto drops only what must go")

    @property
    def energy_range(self) -> Range:
        product = self.input_format.range * self.input_format.range
        return product * 2 - (product + product)
