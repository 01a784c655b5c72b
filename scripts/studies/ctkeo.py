"""Naskar: cross Teager-Kaiser features and a support vector machine."""

from collections.abc import Mapping

import numpy as np
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from ecgrtl.golden.beats import read_reference
from ecgrtl.golden.classify import RbfSvm
from ecgrtl.golden.classify.estimator import Labels
from ecgrtl.golden.classify.features.cross import CUT, cross_features
from ecgrtl.golden.classify.methods import BEAT_TYPES
from ecgrtl.golden.classify.model import normal_beat, quota_rows
from ecgrtl.golden.classify.scores import Confusion
from ecgrtl.golden.ctkeo import CtkeoSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.report.plots import Plot, new_plot
from ecgrtl.scripts.studies.confusion import confusion_table
from ecgrtl.scripts.studies.findings import Exhibits, Findings, score
from ecgrtl.scripts.studies.lab import Lab

METHOD = (
    "The thesis's records and counts, first lead, with beats spread evenly through each record. Cases I and II mix a "
    "patient's beats across ten folds; Case III tests on other patients. The thesis gives no C or gamma: they are "
    "10 and one over the number of features, after standardising. A class's accuracy is against all the others."
)
Selection = Mapping[str, tuple[tuple[str, ...], int]]

#: For each class, its records and how many beats they give together.
CASE_I: Selection = {
    "P": (("102", "104", "107"), 60),
    "L": (("109", "111"), 60),
    "R": (("118", "124"), 60),
    "V": (("200",), 60),
}
CASE_II: Selection = {
    "P": (("102", "104", "107"), 240),
    "L": (("109", "111", "214"), 240),
    "R": (("118", "124", "212"), 240),
    "V": (("200",), 240),
}
CASE_III: Selection = {
    name: ((record,), 100) for name, record in zip("NPLRV", ("123", "217", "207", "231", "106"), strict=True)
}
PAPER_I = {"P": 98.05, "L": 97.71, "R": 98.11, "V": 95}
PAPER_II = {"P": (99.27, 97.5, 99.73), "L": (98.75, 96.25, 99.6), "R": (96.25, 95.83, 96.4), "V": (96.88, 92, 98.62)}
PAPER_III = {"N": 83, "P": 87, "L": 84, "R": 88, "V": 79}
FOLDS = 10


def _beats(task: tuple[Record, str, int]) -> Floats:
    record, name, count = task
    reference = read_reference(record)
    rows = quota_rows(np.array([BEAT_TYPES.get(symbol, "") for symbol in reference.symbols]), {name: count})
    return np.vstack([np.empty((0, CUT.length)), *(beats for _, beats in CUT.windows(record, reference.samples[rows]))])


def selected(lab: Lab, selection: Selection) -> tuple[Floats, Labels]:
    tasks = [
        (record, name, count // len(names)) for name, (names, count) in selection.items() for record in lab.mitdb(names)
    ]
    beats = lab.map(_beats, tasks)
    classes = np.repeat([name for _, name, _ in tasks], list(map(len, beats)))
    if scarce := [name for name in selection if np.sum(classes == name) < FOLDS]:
        raise InputError(f"these samples hold under {FOLDS} beats of class {scarce[0]}; raise --samples")
    return np.vstack(beats), classes


def cross_validated(
    beats: Floats, classes: Labels, reference: Floats, seed: int, spec: CtkeoSpec | None = None
) -> Labels:
    folds = StratifiedKFold(FOLDS, shuffle=True, random_state=seed % 2**32)
    return cross_val_predict(RbfSvm(), cross_features(beats, reference, spec), classes, cv=folds)


def _rates(confusion: Confusion, name: str) -> tuple[float, float, float]:
    """Accuracy, sensitivity and specificity of one class against the rest."""
    found, total = confusion.score(name), confusion.counts.total()
    return 100 - 100 * (found.fn + found.fp) / total, found.se, 100 - 100 * found.fp / (total - found.tp - found.fn)


def _plot(training: tuple[Floats, Labels], test: tuple[Floats, Labels]) -> Plot:
    caption = "Case III: the mean beat of each class. A class looks different in another patient."
    with new_plot(caption, 5, 5, height=2.4, sharey=True) as (plot, axes):
        for panel, name in zip(axes, PAPER_III, strict=True):
            for label, (beats, classes) in {"training": training, "test": test}.items():
                panel.plot(
                    (np.arange(CUT.length) - CUT.before) / CUT.fs, beats[classes == name].mean(axis=0), label=label
                )
            panel.set(title=name, xlabel="seconds")
        axes[0].set_ylabel("mV")
        axes[0].legend(loc="lower left")
    return plot


def run(lab: Lab) -> Findings:
    reference = normal_beat(lab.mitdb(["101"]))
    normals, _ = selected(lab, {"N": (("101", "105"), 20)})
    beats, classes = selected(lab, CASE_I)
    first = sum(
        (Confusion.of(classes, cross_validated(beats, classes, each, lab.seed)) for each in normals), Confusion()
    )

    beats, classes = selected(lab, CASE_II)
    second = Confusion.of(classes, cross_validated(beats, classes, reference, lab.seed))

    normals, normal_classes = selected(lab, {"N": (("101",), 100)})
    training, test = (np.vstack([beats, normals]), np.append(classes, normal_classes)), selected(lab, CASE_III)
    machine = RbfSvm().fit(cross_features(training[0], reference), training[1])
    third = Confusion.of(test[1], machine.predict(cross_features(test[0], reference)))

    tables = {
        "Case I": [score(f"{name}, accuracy", paper, _rates(first, name)[0], 2) for name, paper in PAPER_I.items()],
        "Case II": [
            score(f"{name}, {measure}", paper, ours, 2)
            for name, papers in PAPER_II.items()
            for measure, paper, ours in zip(
                ("accuracy", "Se", "specificity"), papers, _rates(second, name), strict=True
            )
        ],
        "Case III": [score(f"{name}, Se", paper, third.score(name).se, 5) for name, paper in PAPER_III.items()],
    }

    def mean_accuracy(confusion: Confusion) -> float:
        return float(np.mean([_rates(confusion, name)[0] for name in PAPER_I]))

    claims = [
        score("Case I, mean accuracy of a class (%)", float(np.mean(list(PAPER_I.values()))), mean_accuracy(first), 2),
        score(
            "Case II, the same (%)", float(np.mean([each[0] for each in PAPER_II.values()])), mean_accuracy(second), 2
        ),
        score(
            "Case III, beats right in unseen patients (%)", float(np.mean(list(PAPER_III.values()))), third.accuracy, 5
        ),
    ]
    exhibits: Exhibits = {
        "case-2": confusion_table(second, "Case II."),
        "case-3": confusion_table(third, "Case III."),
        "beats": _plot(training, test),
    }
    return Findings("Cross Teager-Kaiser features", METHOD, claims, tables, exhibits)
