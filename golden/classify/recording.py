"""Labelling a whole recording, whether or not it is annotated."""

import warnings

from ecgrtl.golden.beats import has_reference, read_reference
from ecgrtl.golden.classify.methods import method_named
from ecgrtl.golden.classify.model import Labelled, Model
from ecgrtl.golden.classify.scores import Confusion
from ecgrtl.golden.detection import detect
from ecgrtl.golden.records import MISSING, Record
from ecgrtl.golden.support.errors import InputWarning


def label_record(
    model: Model, record: Record, detect_beats: bool = False, learning_s: float = 0
) -> tuple[Labelled, Confusion]:
    """The labels, and their score if the record is annotated. Unannotated beats are found by the detector."""
    beats, annotated = None, has_reference(record)
    if (detect_beats or not annotated) and not method_named(model.method).on_blocks:
        beats = detect(record, labeller="rules").beats["position"]
    elif any((chunk == MISSING).any() for chunk in record.chunks()):
        warnings.warn(f"{record.name} has missing samples, which a straight line bridges", InputWarning, stacklevel=1)
    labelled = model.apply(record, beats)
    if not len(labelled.samples):
        warnings.warn(
            f"{record.name} is too short or too flat to have anything to classify", InputWarning, stacklevel=1
        )
    return labelled, labelled.confusion(read_reference(record), learning_s) if annotated else Confusion()
