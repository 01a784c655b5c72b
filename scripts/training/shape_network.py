"""Trains the network of the `shape` core on the DS1 records: `python -m ecgrtl.scripts.training.shape_network`.

It prints the contents of `golden/shape/network.json`. Its constants were chosen by leaving out records of DS1 in turn.
"""

import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecgrtl.golden.beats import DS1, match_beats, read_reference
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.records import Record, open_record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.rhythm import Outcome
from ecgrtl.golden.shape.fixed_model import Measurer
from ecgrtl.golden.shape.network import Network
from ecgrtl.golden.shape.spec import BIAS_INPUT, WEIGHT_BITS, WEIGHT_FRAC, ShapeSpec
from ecgrtl.golden.support.arrays import Floats, Ints

HIDDEN_UNITS = 8
PENALTY = 30  #: On the size of the weights. With only 22 patients to learn from, a large one carries over best.
FEATURE_SCALE = 32  #: A feature of this size is 1 to the training.

#: In the order of the network's classes: the AAMI classes that each learns from, with "" for a false detection, and
#: the most beats of it from one record, so that no patient outweighs the rest.
QUOTAS = ((("N", ""), 400), (("V",), 200), (("S",), 100))

#: The quotas make normal beats look rarer than they are, so the other classes start this far behind, in log odds.
HANDICAP = 1.0

#: Each record is also seen at this rate, with noise, and through its second lead, with a third of the quotas each.
LOW_RATE, SHARE_OF_OTHERS = 128, 3

#: The noise is made up, so that nstdb's recorded noise stays unseen. It fills this share of the stretches.
NOISE_BAND_HZ, STRETCH_SECONDS, NOISY_SHARE = (1, 12), 10, 0.4
NOISE_LEVELS = 0.2, 1.6  #: Its RMS changes each second, between these multiples of the ECG's.


def _with_motion(samples: Floats, fs: float, rng: np.random.Generator) -> Floats:
    """With stretches of spiky noise in the band of the QRS complex, as moving electrodes give."""
    seconds = (np.arange(len(samples)) / fs).astype(int)
    noise = sosfilt(butter(2, NOISE_BAND_HZ, "band", fs=fs, output="sos"), rng.standard_t(4, len(samples)))
    quietest, loudest = np.log(NOISE_LEVELS)
    levels = np.exp(rng.uniform(quietest, loudest, seconds[-1] + 1))[seconds]
    noisy = (rng.random(seconds[-1] // STRETCH_SECONDS + 1) < NOISY_SHARE)[seconds // STRETCH_SECONDS]
    without_wander = sosfilt(butter(2, NOISE_BAND_HZ[0], "high", fs=fs, output="sos"), samples)
    return samples + noisy * levels * noise * without_wander.std() / noise.std()


def _examples(record: Record, fs: float, noise: np.random.Generator | None = None) -> tuple[Ints, np.ndarray]:
    """The features of the detected beats of a record of one lead, and their AAMI classes."""
    spec, ratio = ShapeSpec(fs=fs), Fraction(fs / record.fs).limit_denominator(1000)
    samples = CoreInput.scan(record).samples(spec.input_bits - 1).astype(float)
    if noise:
        samples = _with_motion(samples, record.fs, noise).clip(spec.input_format.low, spec.input_format.high)
    samples = np.rint(resample_poly(samples, ratio.numerator, ratio.denominator, padtype="line")).astype(np.int64)
    measured = Measurer(spec).process(samples, *FixedQrs(spec.qrs).process_timed(samples))
    beats = [(position / ratio, what) for position, _, _, what in measured if not isinstance(what, Outcome)]
    reference = read_reference(record)
    matching = match_beats(reference, [round(position) for position, _ in beats], record.fs)
    classes = np.append(reference.classes, "")[matching.partners]
    return np.array([features for _, features in beats])[matching.counted], classes[matching.counted]


def _drawn(records: Iterable[Record]) -> Iterator[tuple[Ints, int]]:
    rng = np.random.default_rng(0)
    for record in records:
        first = record.select(0)
        views = [_examples(first, record.fs), _examples(first, LOW_RATE), _examples(first, record.fs, rng)]
        views += [_examples(record.select(lead), record.fs) for lead in range(1, len(record.leads))]
        for number, (features, classes) in enumerate(views):
            for label, (names, quota) in enumerate(QUOTAS):
                rows = rng.permutation(np.flatnonzero(np.isin(classes, names)))
                yield from ((row, label) for row in features[rows[: quota // SHARE_OF_OTHERS if number else quota]])


def _quantised(weights: Floats, biases: Floats) -> Ints:
    rows = np.column_stack([weights.T, biases * FEATURE_SCALE / BIAS_INPUT])
    word = QFormat(WEIGHT_BITS)
    return np.rint(rows * 2**WEIGHT_FRAC).clip(word.low, word.high).astype(np.int64)


def train(records: Iterable[Record]) -> Network:
    """The records need annotations, with beats of all three classes among them."""
    features, labels = zip(*_drawn(records), strict=True)
    model = MLPClassifier((HIDDEN_UNITS,), alpha=PENALTY, solver="lbfgs", max_iter=300, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(np.array(features) / FEATURE_SCALE, labels)
    (hidden, output), (hidden_biases, biases) = model.coefs_, model.intercepts_
    over_normal = _quantised(output[:, 1:] - output[:, :1], biases[1:] - biases[0] - HANDICAP)
    return Network(_quantised(hidden, hidden_biases), over_normal)


if __name__ == "__main__":
    print(train(open_record(f"mitdb/{name}") for name in DS1).to_json())
