"""Naskar's F1 to F8: the shape of the cross energy between a beat and one normal reference beat."""

import numpy as np
from scipy.signal import hilbert

from ecgrtl.golden.classify.arithmetic import cross_energy
from ecgrtl.golden.classify.prepare import Cut
from ecgrtl.golden.ctkeo import CtkeoSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats, Ints

NAMES = tuple(f"F{number}" for number in range(1, 9))
CUT = Cut(360, "db6", before=99, length=200)

_TINY = 1e-12


def cross_features(beats: Floats, reference: Floats, spec: CtkeoSpec | None = None) -> Floats:
    """The thesis weights F2 to F5 by the energy, whose sum can vanish or be negative. Here it is the magnitude."""
    analytic, other = hilbert(beats), hilbert(reference)
    energy = cross_energy(analytic.real, other.real, spec) + cross_energy(analytic.imag, other.imag, spec)
    half = (energy.shape[1] - 1) / 2
    place, size = np.arange(energy.shape[1]) - half, np.abs(energy)
    weights = size / np.maximum(size.sum(axis=1, keepdims=True), _TINY)
    mean, deviation = energy.mean(axis=1), energy.std(axis=1)
    return np.column_stack(
        [
            energy.max(axis=1),
            energy @ place / np.maximum(size.max(axis=1), _TINY),
            weights @ place,
            weights @ np.abs(place),
            np.sqrt(weights @ place**2),
            mean,
            deviation,
            ((energy - mean[:, np.newaxis]) ** 3).sum(axis=1) / ((half - 1) * np.maximum(deviation, _TINY) ** 3),
        ]
    )


def features(record: Record, marks: Ints, spec: CtkeoSpec | None, reference: Floats) -> Floats:
    return np.vstack([cross_features(beats, reference, spec) for _, beats in CUT.windows(record, marks)])
