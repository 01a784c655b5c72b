"""Training a classifier on annotated records, and applying it to any record."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ecgrtl.golden.beats import Reference, match_beats, read_reference
from ecgrtl.golden.classify.estimator import Estimator, Labels
from ecgrtl.golden.classify.features import blocks, cross
from ecgrtl.golden.classify.methods import Method, method_named
from ecgrtl.golden.classify.scores import NO_BEAT, Confusion
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.locate import RecordLike, as_records
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError

#: Fuzzy c-means finds clusters of like size, so it cannot learn a class with less than this share of the blocks.
_SMALLEST_CLUSTER = 0.05


def _beat_classes(method: Method, reference: Reference) -> Labels:
    return np.array([method.class_of_symbol.get(symbol, "") for symbol in reference.symbols], str)


def _block_classes(method: Method, reference: Reference, starts: Ints, fs: float) -> Labels:
    """The commonest class among each block's beats."""
    ends = starts + round(blocks.CUT.length * fs / blocks.CUT.fs)
    classes, edges = _beat_classes(method, reference), np.searchsorted(reference.samples, [starts, ends])
    return np.array(
        [Counter(classes[first:last].tolist() or [""]).most_common(1)[0][0] for first, last in edges.T], str
    )


@dataclass(frozen=True, eq=False)
class Labelled:
    """The beats or blocks of one record, and what a model made of them."""

    method: str
    record: Record
    samples: Ints  #: Each beat's R peak, or each block's first sample.
    features: Floats
    classes: Labels

    def confusion(self, reference: Reference, learning_s: float = 0) -> Confusion:
        """Against annotations. A beat that was missed, and a detection that was none, count as mistakes.

        The first `learning_s` seconds are not scored.
        """
        method = method_named(self.method)
        if method.on_blocks:
            truth = _block_classes(method, reference, self.samples, self.record.fs)
            scored = self.samples >= learning_s * self.record.fs
            return Confusion.of(truth[scored], self.classes[scored])
        matching = match_beats(reference, self.samples, self.record.fs, learning_s=learning_s)
        truth = _beat_classes(method, matching.reference)
        found = np.append(truth, NO_BEAT)[matching.partners][matching.counted]
        missed = np.delete(truth, matching.partners[matching.partners >= 0])
        return Confusion.of(found, self.classes[matching.counted]) + Confusion.of(missed, [NO_BEAT] * len(missed))


def _features(method: Method, record: Record, marks: Ints, spec: Spec | None, reference_beat: Floats | None) -> Floats:
    if not len(marks):
        return np.empty((0, len(method.feature_names)))
    return method.features(record, marks, spec, *([reference_beat] if method.has_reference_beat else []))


@dataclass(frozen=True, eq=False)
class Model:
    """A trained classifier. With a `spec`, its features come from the fixed-point model of that core."""

    method: str
    estimator: Estimator
    spec: Spec | None = None
    reference_beat: Floats | None = None

    def apply(self, record: Record, beats: ArrayLike | None = None) -> Labelled:
        """Classify the ECG's blocks, or its `beats`: sample numbers in order, by default the annotated ones."""
        method = method_named(self.method)
        method.check_spec(self.spec)
        record = record.select_ecg()
        if method.on_blocks:
            marks = blocks.block_starts(record)
        else:
            marks = read_reference(record).samples if beats is None else np.asarray(beats).astype(np.int64)
        if marks.ndim != 1 or (np.diff(marks, prepend=0, append=record.length - 1) < 0).any():
            raise InputError(f"beats must be sample numbers in order, from 0 to {record.length - 1}")
        features = _features(method, record, marks, self.spec, self.reference_beat)
        classes = self.estimator.predict(features) if len(marks) else np.empty(0, str)
        return Labelled(self.method, record, marks, features, classes)


def quota_rows(classes: Labels, quota: Mapping[str, int]) -> Ints:
    """Choose rows up to the quota of each class, spread evenly through the record."""
    rows = [np.empty(0, np.int64)]
    for name, most in quota.items():
        found = np.flatnonzero(classes == name)
        rows.append(found[np.linspace(0, len(found), min(most, len(found)), endpoint=False).astype(int)])
    return np.concatenate(rows)


def _examples(name: str, spec: Spec | None, reference_beat: Floats | None, record: Record) -> tuple[Floats, Labels]:
    method, reference = method_named(name), read_reference(record)
    marks = blocks.block_starts(record) if method.on_blocks else reference.samples
    classes = (
        _block_classes(method, reference, marks, record.fs) if method.on_blocks else _beat_classes(method, reference)
    )
    rows = quota_rows(classes, method.quota)
    return _features(method, record, marks, spec, reference_beat)[rows], classes[rows]


def normal_beat(records: Sequence[Record]) -> Floats:
    """The median of the first normal beats of the first record that has some."""
    for record in records:
        reference = read_reference(record)
        if len(marks := reference.samples[reference.symbols == "N"][:100]):
            return np.median(next(cross.CUT.windows(record, marks))[1], axis=0)
    raise InputError("ctkeo compares every beat with a normal one, and these records have none; add one that has")


def train(
    method: str, records: Iterable[RecordLike], spec: Spec | None = None, *, mapper: Callable[..., Iterable[Any]] = map
) -> Model:
    """Fit `fcm`, `teager`, `ctkeo` or `ctkeo-rr` to the ECGs of records that have `.atr` annotations.

    `mapper` runs a function on each record, as `map` does or a pool of processes.
    """
    chosen = method_named(method)
    chosen.check_spec(spec)
    opened = [record.select_ecg() for record in as_records(records)]
    if not opened:
        raise InputError("there are no records to train on")
    reference_beat = normal_beat(opened) if chosen.has_reference_beat else None
    examples = mapper(partial(_examples, method, spec, reference_beat), opened)
    features, classes = map(np.concatenate, zip(*examples, strict=True))
    fewest = _SMALLEST_CLUSTER * len(classes) if chosen.on_blocks else 1
    known = [name for name, count in Counter(classes.tolist()).items() if count >= fewest]
    if len(known) < 2:
        found = f"only {known[0]}" if known else "none"
        raise InputError(f"training needs two classes or more, and these records have {found}; add other records")
    rows = np.isin(classes, known)
    return Model(method, clone(chosen.estimator).fit(features[rows], classes[rows]), spec, reference_beat)
