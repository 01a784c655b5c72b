"""Ardhapurkar, Manthalkar and Gajre: fuzzy c-means on compressed blocks."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ecgrtl.golden.classify import FuzzyCMeans, RbfSvm
from ecgrtl.golden.classify.estimator import Labels
from ecgrtl.golden.classify.features import blocks
from ecgrtl.golden.classify.scores import Confusion
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.report.plots import Plot, new_plot
from ecgrtl.scripts.studies.confusion import confusion_table
from ecgrtl.scripts.studies.findings import Exhibits, Findings, holds, score
from ecgrtl.scripts.studies.lab import Lab

METHOD = (
    "As in the paper, a record stands for a class, and the first 100 blocks of each train the three centres. All later "
    "blocks are the test, with the centres held still. Features are in codes of 5 µV. A range of Table 2 is "
    "reproduced if it holds the median of ours."
)
PAPERS_RECORDS = {"N": "103", "L": "214", "R": "124"}
OTHER_PATIENTS = {"N": "101", "L": "109", "R": "118"}
TABLE_2 = {
    "N": ((-31.7, -15.7), (38.38, 92.36), (5.78, 13.78), (-0.31, 0.38)),
    "L": ((-34.77, -29.77), (20.10, 26.90), (4.56, 4.68), (0.01, 0.03)),
    "R": ((-29.90, -8.9), (15.2, 33.07), (2.66, 4.8), (-0.17, 0.064)),
}
TRAINING_BLOCKS = 100
CODES_PER_MV = 200

Examples = tuple[Floats, Labels]


def _features(spec: CompressorSpec | None, record: Record) -> Floats:
    if len(starts := blocks.block_starts(record)) < 2:
        raise InputError(f"record {record.name} is too short for two blocks; raise --samples")
    return blocks.features(record, starts, spec) * CODES_PER_MV


def _joined(by_class: Mapping[str, Floats]) -> Examples:
    return np.vstack(list(by_class.values())), np.repeat(list(by_class), list(map(len, by_class.values())))


def examples(lab: Lab, names: Mapping[str, str], spec: CompressorSpec | None = None) -> tuple[Examples, Examples]:
    """The early blocks, for training, and the later ones."""
    by_class = dict(zip(names, map(partial(_features, spec), lab.mitdb(names.values())), strict=True))
    cut = min(TRAINING_BLOCKS, *(len(rows) // 2 for rows in by_class.values()))
    early, later = ({name: rows[part] for name, rows in by_class.items()} for part in (slice(cut), slice(cut, None)))
    return _joined(early), _joined(later)


def _plot(features: Floats, classes: Labels) -> Plot:
    with new_plot("The test blocks of the paper's three records, in codes.", 2, 2, height=3.4) as (plot, axes):
        for panel, (across, up) in zip(axes, ((0, 1), (2, 3)), strict=True):
            for name, record in PAPERS_RECORDS.items():
                panel.scatter(*features[classes == name][:, [across, up]].T, s=8, alpha=0.5, label=f"{name} ({record})")
            panel.set(xlabel=blocks.NAMES[across], ylabel=blocks.NAMES[up])
        axes[0].legend()
    return plot


def run(lab: Lab) -> Findings:
    (training, test), (_, strangers) = examples(lab, PAPERS_RECORDS), examples(lab, OTHER_PATIENTS)

    def tried(standardise: bool, features: Floats, classes: Labels) -> Confusion:
        return Confusion.of(classes, FuzzyCMeans(standardise=standardise).fit(*training).predict(features))

    unscaled, scaled, unseen = tried(False, *test), tried(True, *test), tried(True, *strangers)
    supervised = Confusion.of(test[1], RbfSvm().fit(*training).predict(test[0]))
    claims = [
        score("Accuracy, features as they are (%)", 97, unscaled.accuracy, within=2),
        score("Accuracy, features standardised (%)", 97, scaled.accuracy, within=2),
        score("The same on other patients: 101, 109, 118 (%)", 97, unseen.accuracy, within=2),
        score("An SVM in place of clustering, on the paper's records (%)", 97, supervised.accuracy, within=2),
    ]
    cells = []
    for name, ranges in TABLE_2.items():
        columns = training[0][training[1] == name].T
        for feature, (low, high), values in zip(blocks.NAMES, ranges, columns, strict=True):
            ours = f"{values.min():.3g} to {values.max():.3g}, median {np.median(values):.3g}"
            inside = low <= np.median(values) <= high
            cells.append(holds(f"{name}, {feature}", f"{low:g} to {high:g}", ours, inside, "our median lies within"))
    exhibits: Exhibits = {"features": _plot(*test), "confusion": confusion_table(scaled, "Standardised features.")}
    return Findings("Fuzzy c-means on compressed blocks", METHOD, claims, {"Table 2": cells}, exhibits)
