"""The mean Teager energy of a windowed beat, in time and in frequency (Sharmila and Reddy)."""

import numpy as np

from ecgrtl.golden.classify.arithmetic import teager_energy
from ecgrtl.golden.classify.prepare import Cut
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.tkeo import TkeoSpec

NAMES = ("ANEt", "ANEf")
CUT = Cut(200, "mspca", before=80, length=160)


def mean_energies(beats: Floats, spec: TkeoSpec | None = None) -> Floats:
    """The mean energies in mV². The transform keeps energy, so the spectrum fits the same core as the beat."""
    windowed = (beats - beats.mean(axis=1, keepdims=True)) * np.hamming(beats.shape[1])
    spectra = np.abs(np.fft.rfft(windowed, norm="ortho"))
    return np.column_stack([teager_energy(rows, spec).mean(axis=1) for rows in (windowed, spectra)])


def features(record: Record, marks: Ints, spec: TkeoSpec | None = None) -> Floats:
    return np.vstack([mean_energies(beats, spec) for _, beats in CUT.windows(record, marks)])
