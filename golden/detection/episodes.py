"""When each pause and each unreadable stretch begins and ends. A label only says when it was noticed."""

import numpy as np

from ecgrtl.golden.rhythm.outcomes import Labels, Outcome
from ecgrtl.golden.support.arrays import Ints


def _onsets(labels: Labels) -> Ints:
    """The position of each label, or for an asystole that of the pause's start."""
    return np.maximum(labels["position"] - labels["rr"] * (labels["outcome"] == Outcome.ASYSTOLE), 0)


def pauses(labels: Labels, length: int) -> Ints:
    """A row of two sample numbers for each asystole: the beat before it, and the next label or the record's end."""
    labels = labels[labels["outcome"] != Outcome.REJECTED]
    places = np.flatnonzero(labels["outcome"] == Outcome.ASYSTOLE)
    ends = np.append(labels["position"], length)[places + 1]
    # An unreadable stretch is counted from the label before it, which here is the alarm.
    turns_unreadable = np.append(labels["outcome"], Outcome.NORMAL)[places + 1] == Outcome.UNREADABLE
    return np.column_stack([_onsets(labels)[places], np.where(turns_unreadable, labels["position"][places], ends)])


def unreadable_stretches(labels: Labels, length: int) -> Ints:
    """A row of two sample numbers for each: the label before it, and the label after it or the record's end."""
    places = np.flatnonzero(labels["outcome"] == Outcome.UNREADABLE)
    return np.column_stack([np.append(0, labels["position"])[places], np.append(_onsets(labels), length)[places + 1]])
