"""A beat against the patient's own rhythm and own usual beat, which is what carries over to unseen patients.

No label is used. The features and their constants were chosen by cross-validation over the records of DS1.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from ecgrtl.golden.classify.arithmetic import cross_energy
from ecgrtl.golden.classify.prepare import Cut
from ecgrtl.golden.ctkeo import CtkeoSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats, Ints

NAMES = ("RR before", "RR after", "QRS likeness", "QRS energy", "P energy", "distance")

_LENGTH, _SLACK = 160, 14  # Samples of a beat, and how far it may be moved each way.
CUT = Cut(360, "db6", before=99 + _SLACK, length=_LENGTH + 2 * _SLACK)

_QRS, _QRS_LAG = slice(54, 154), 12  # From 125 ms before the R peak to 150 ms after.
_P_WAVE, _P_LAG = slice(0, 80), 8
_BEATS_PER_RHYTHM, _BEATS_PER_REFERENCE = 33, 400
_TINY_MV2 = 1e-6


def rr_features(marks: Ints) -> Floats:
    """The logarithms of the intervals before and after each beat, over the usual interval around it."""
    if len(marks) < 2:
        return np.zeros((len(marks), 2))
    intervals = np.pad(np.maximum(np.diff(marks), 1), 1, "edge")
    pairs = np.column_stack([intervals[:-1], intervals[1:]])
    # A premature beat and its pause add up to two normal intervals, so their mean holds even in bigeminy.
    usual = median_filter(pairs.mean(axis=1), _BEATS_PER_RHYTHM)
    return np.log(pairs / usual[:, np.newaxis]).clip(-1, 1)


def _centred(rows: Floats) -> Floats:
    return rows - rows.mean(axis=1, keepdims=True)


def _own_references(beats: Floats, earliness: Floats) -> Floats:
    """Give each beat a reference: the median of the beats near it that did not come early."""
    references = np.empty_like(beats)
    for group in np.array_split(np.arange(len(beats)), max(round(len(beats) / _BEATS_PER_REFERENCE), 1)):
        on_time = group[earliness[group] >= np.median(earliness[group]) - 0.03]
        references[group] = np.median(_centred(beats[on_time]), axis=0)
    return references


def _aligned(windows: Floats, earliness: Floats) -> Floats:
    """Shift each beat to fit its reference best. A detector marks now one peak of a notched QRS, now the other."""
    shifted = sliding_window_view(windows, _LENGTH, axis=1)
    beats = shifted[:, _SLACK]
    for _ in range(2):  # The first references are blurred by the very jitter that is being removed.
        references = _centred(_own_references(beats, earliness)[:, _QRS])
        beats = shifted[np.arange(len(beats)), np.einsum("bsn,bn->bs", shifted[..., _QRS], references).argmax(axis=1)]
    return beats


def _compared(beats: Floats, references: Floats, spec: CtkeoSpec | None, lag: int) -> tuple[Floats, Floats]:
    """The cross energy as a correlation, and the logarithm of the ratio of the two amplitudes that it implies."""
    beats, references = _centred(beats), _centred(references)
    own, usual, cross = (
        cross_energy(*pair, spec, lag).sum(axis=1)
        for pair in ((beats, beats), (references, references), (beats, references))
    )
    own, usual = np.maximum(own, _TINY_MV2), np.maximum(usual, _TINY_MV2)
    return (cross / np.sqrt(own * usual)).clip(-1, 1), (np.log(own / usual) / 2).clip(-2, 2)


def patient_features(windows: Floats, rhythm: Floats, spec: CtkeoSpec | None = None) -> Floats:
    """Compute the features of a run of one patient's beats, as `CUT` gives them, from their `rr_features` too."""
    beats = _aligned(windows, rhythm[:, 0])
    references = _own_references(beats, rhythm[:, 0])
    likeness, qrs_energy = _compared(beats[:, _QRS], references[:, _QRS], spec, _QRS_LAG)
    _, p_energy = _compared(beats[:, _P_WAVE], references[:, _P_WAVE], spec, _P_LAG)
    # The energy of a difference follows from those of its two parts and their cross energy.
    ratio = np.exp(qrs_energy)
    distance = np.log(np.sqrt(np.maximum(1 + ratio**2 - 2 * likeness * ratio, 0)) + 0.03)
    # Measured from this patient's better beats, it allows for a noisy recording.
    return np.column_stack([rhythm, likeness, qrs_energy, p_energy, distance - np.percentile(distance, 25)])


def features(record: Record, marks: Ints, spec: CtkeoSpec | None = None) -> Floats:
    rhythm = rr_features(marks)
    return np.vstack([patient_features(beats, rhythm[chosen], spec) for chosen, beats in CUT.windows(record, marks)])
