"""A record's first lead as the classifiers take it: in millivolts, at their own rate, denoised, and cut up."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy.signal import resample_poly

from ecgrtl.golden.denoise import denoise
from ecgrtl.golden.denoise.methods import Denoiser
from ecgrtl.golden.denoise.recording import bridged
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.units import MILLIVOLTS
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError

_STRETCH_S, _MARGIN_S = 3600, 10


def millivolts_per_unit(record: Record) -> float:
    lead = record.leads[0]
    if lead.unit not in MILLIVOLTS:
        raise InputError(
            f"the classifiers need voltages, and {lead.name!r} of {record.name} is in {lead.unit}; "
            "choose an ECG with --lead, or scale its values and give --unit"
        )
    return MILLIVOLTS[lead.unit]


@dataclass(frozen=True)
class Cut:
    """Windows of `length` samples at `fs`, with the marked sample `before` samples into each."""

    fs: int
    denoiser: str
    before: int
    length: int

    def windows(self, record: Record, marks: Ints) -> Iterator[tuple[slice, Floats]]:
        """Yield a slice of the sorted `marks` and their windows as rows, an hour of the record at a time."""
        Denoiser(self.denoiser, record.fs)  # Refuses a rate too low to show a QRS complex.
        ratio, scale = Fraction(self.fs / record.fs).limit_denominator(1000), millivolts_per_unit(record)
        stretches = max(round(record.length / record.fs / _STRETCH_S), 1)
        edges = np.searchsorted(marks, np.linspace(0, record.length, stretches + 1)).tolist()
        margin = round((_MARGIN_S + self.length / self.fs) * record.fs)
        for chosen in (slice(*pair) for pair in pairwise(edges) if pair[0] < pair[1]):
            start = max(int(marks[chosen][0]) - margin, 0)
            signal = (
                bridged(record.leads[0].physical(record.read(start, int(marks[chosen][-1]) + margin)[:, 0])) * scale
            )
            if ratio != 1:
                signal = resample_poly(signal, ratio.numerator, ratio.denominator, padtype="median")
            signal = denoise(signal, self.fs, self.denoiser)
            firsts = np.rint((marks[chosen] - start) * float(ratio)).astype(np.int64) - self.before
            yield chosen, signal[(firsts[:, np.newaxis] + np.arange(self.length)).clip(0, len(signal) - 1)]
