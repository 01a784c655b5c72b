"""The PRDs of a signal that is too long to hold."""

import math
from dataclasses import dataclass

import numpy as np

from ecgrtl.golden.metrics.distortion import energy, relative_error
from ecgrtl.golden.support.arrays import Ints

PRDS = ("prdn", "prd", "prd_raw")


@dataclass
class ReferenceEnergy:
    """Running sums of samples that have had `adc_zero` removed."""

    adc_zero: int
    count: int = 0
    mean: float = 0.0
    centred_energy: float = 0.0

    def add(self, samples: Ints) -> None:
        if not len(samples):
            return
        # Merged piece by piece about their own means, which a large offset cannot swamp.
        mean, count = float(np.mean(samples)), self.count + len(samples)
        self.centred_energy += (
            energy(samples.astype(np.float64) - mean) + (mean - self.mean) ** 2 * self.count * len(samples) / count
        )
        self.count, self.mean = count, self.mean + (mean - self.mean) * len(samples) / count

    def energy(self, prd: str) -> float:
        """What the error's energy is compared with, for one of `PRDS`."""
        offset = {"prdn": 0, "prd": self.mean, "prd_raw": self.mean + self.adc_zero}[prd]
        return self.centred_energy + self.count * offset**2

    def measures(self, error_energy: float) -> dict[str, float]:
        prds = {name: 100 * relative_error(error_energy, self.energy(name)) for name in PRDS}
        return prds | {"rmse": math.sqrt(error_energy / max(self.count, 1))}
