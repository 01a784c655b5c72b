"""Each classifier on features from its fixed-point core, against word length."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from ecgrtl.golden.beats import DS1, DS2, read_reference
from ecgrtl.golden.classify import FuzzyCMeans
from ecgrtl.golden.classify.estimator import Labels
from ecgrtl.golden.classify.features import patient
from ecgrtl.golden.classify.methods import METHODS
from ecgrtl.golden.classify.model import normal_beat, quota_rows
from ecgrtl.golden.classify.scores import Confusion
from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.scripts.report.plots import new_plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.studies import ctkeo, fcm, teager
from ecgrtl.scripts.studies.findings import Findings, aim
from ecgrtl.scripts.studies.lab import Lab

METHOD = (
    "Each classifier is trained and tested at each width, on features from the bit-exact model of its core. An input "
    "spans ±5.12 mV at any width. While the output is varied the input has 12 bits; the energy cores then drop low "
    "bits, and the compressor's output spans ±1.28 mV. Denoising, and the statistics after the core, stay in floating "
    "point. fcm is scored by accuracy on its paper's records, teager by the mean of two sensitivities on DS2, ctkeo by "
    "accuracy in Case II, and ctkeo-rr by the F1 score of ventricular beats on DS2."
)
WIDTHS = {"input_bits": (3, 4, 5, 6, 8, 10, 12), "output_bits": (4, 6, 8, 10, 12, 16, 20)}
TOLERANCE = 1  # Points of score.

Specs = Sequence[Any]
#: For each spec, the score and the classes given.
Results = list[tuple[float, Labels]]


def _spec(method: str, setting: str, bits: int) -> Spec:
    scaled = {"output_frac": bits - 10} if (method, setting) == ("fcm", "output_bits") else {}
    return METHODS[method].spec_type.from_dict({setting: bits, **scaled})


def _fcm(lab: Lab, specs: Specs) -> Results:
    results = []
    for spec in specs:
        training, (features, truth) = fcm.examples(lab, fcm.PAPERS_RECORDS, spec)
        given = FuzzyCMeans().fit(*training).predict(features)
        results.append((Confusion.of(truth, given).accuracy, given))
    return results


def _teager(lab: Lab, specs: Specs) -> Results:
    training, test = (teager.pooled(lab.map(teager.beats_of, lab.mitdb(names))) for names in (DS1, DS2))
    each = (teager.predicted(training, test, spec) for spec in specs)
    return [(teager.balanced_accuracy(test.classes, given), given) for given in each]


def _ctkeo(lab: Lab, specs: Specs) -> Results:
    (beats, truth), reference = ctkeo.selected(lab, ctkeo.CASE_II), normal_beat(lab.mitdb(["101"]))
    each = (ctkeo.cross_validated(beats, truth, reference, lab.seed, spec) for spec in specs)
    return [(Confusion.of(truth, given).accuracy, given) for given in each]


def _patient_features(specs: Specs, record: Record) -> tuple[Floats, Labels]:
    """Specs × beats × features, and the classes: of all beats in DS2, and of those that training takes in DS1."""
    reference = read_reference(record)
    beats = np.vstack([rows for _, rows in patient.CUT.windows(record, reference.samples)])
    features = np.array(
        [patient.patient_features(beats, patient.rr_features(reference.samples), spec) for spec in specs]
    )
    rows = quota_rows(reference.classes, METHODS["ctkeo-rr"].quota) if record.name in DS1 else slice(None)
    return features[:, rows], reference.classes[rows]


def _ctkeo_rr(lab: Lab, specs: Specs) -> Results:
    halves = (zip(*lab.map(partial(_patient_features, specs), lab.mitdb(names)), strict=True) for names in (DS1, DS2))
    (training, classes), (test, truth) = ((np.hstack(rows), np.concatenate(labels)) for rows, labels in halves)
    results = []
    for seen, unseen in zip(training, test, strict=True):
        given = clone(METHODS["ctkeo-rr"].estimator).fit(seen, classes).predict(unseen)
        found = Confusion.of(truth, given).score("V")
        results.append((200 * found.tp / max(2 * found.tp + found.fn + found.fp, 1), given))
    return results


_TRIALS: dict[str, Callable[[Lab, Specs], Results]] = {
    "fcm": _fcm,
    "teager": _teager,
    "ctkeo": _ctkeo,
    "ctkeo-rr": _ctkeo_rr,
}


def run(lab: Lab) -> Findings:
    points = [(setting, bits) for setting, widths in WIDTHS.items() for bits in widths]
    rows: list[dict[str, Any]] = []
    claims = []
    with new_plot("Score against word length. Dotted lines are floating point.", 2, 2, sharey=True) as (plot, axes):
        for method, trial in _TRIALS.items():
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*saturate the core's input")  # Its cost is part of the score.
                (exact, exact_classes), *results = trial(lab, [None, *(_spec(method, *point) for point in points)])
            own: list[dict[str, Any]] = [
                {"classifier": method, "setting": setting, "bits": bits, "score": value, "float score": exact}
                | {"same class as float": 100 * float(np.mean(given == exact_classes))}
                for (setting, bits), (value, given) in zip(points, results, strict=True)
            ]
            rows += own
            default = next(row["score"] for row in own if (row["setting"], row["bits"]) == ("input_bits", 12))
            claims.append(aim(f"{method}: score at the core's defaults, less float's", -TOLERANCE, default - exact))
            for panel, (setting, widths) in zip(axes, WIDTHS.items(), strict=True):
                label = f"{method} ({METHODS[method].spec_type.core})"
                (line,) = panel.plot(
                    widths, [row["score"] for row in own if row["setting"] == setting], "o-", label=label
                )
                panel.axhline(exact, color=line.get_color(), linestyle=":", linewidth=0.8)
                panel.set(xlabel=setting, xticks=widths)
        axes[0].set_ylabel("score (%)")
        plot.figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return Findings(
        "Classifiers against word length", METHOD, claims, exhibits={"scores": plot, "points": Table.of(rows)}
    )
