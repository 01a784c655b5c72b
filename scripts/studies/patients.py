"""Beyond the thesis: beat classes in patients that training never saw."""

from functools import partial

from ecgrtl.golden.beats import DS1, DS2, read_reference
from ecgrtl.golden.classify import Model, train
from ecgrtl.golden.classify.scores import Confusion
from ecgrtl.golden.detection import detect
from ecgrtl.golden.records import Record
from ecgrtl.scripts.report.plots import new_plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.studies.confusion import confusion_table
from ecgrtl.scripts.studies.findings import Exhibits, Findings, aim, score
from ecgrtl.scripts.studies.lab import Lab

METHOD = (
    "Trained on DS1 and tested on DS2: whole records, first lead only, gross totals. No label of a test patient is "
    "used. The figures for comparison are those of de Chazal, O'Dwyer and Reilly (2004), who had annotated positions."
)


def _confusions(ours: Model, thesis: Model, record: Record) -> tuple[Confusion, ...]:
    reference, detected = read_reference(record), detect(record, labeller="rules").beats["position"]
    runs = ours.apply(record), ours.apply(record, detected), thesis.apply(record)
    return tuple(labelled.confusion(reference) for labelled in runs)


def run(lab: Lab) -> Findings:
    ours, thesis = (train(method, lab.mitdb(DS1), mapper=lab.map) for method in ("ctkeo-rr", "ctkeo"))
    by_record = lab.map(partial(_confusions, ours, thesis), lab.mitdb(DS2))
    annotated, detected, by_thesis = (sum(each, Confusion()) for each in zip(*by_record, strict=True))
    claims = [
        aim("Ventricular Se (%)", 88, annotated.score("V").se),
        aim("Ventricular +P (%)", 85, annotated.score("V").ppv),
        aim("Ventricular Se, beats found by the qrs core (%)", 88, detected.score("V").se),
        aim("Ventricular +P, likewise (%)", 85, detected.score("V").ppv),
        score("Ventricular Se, against de Chazal (%)", 77.7, annotated.score("V").se, within=2),
        score("Ventricular +P, likewise (%)", 81.9, annotated.score("V").ppv, within=2),
    ]
    scores = [each[0].score("V") for each in by_record]
    with new_plot("Ventricular beats in each record of DS2, at annotated positions.", height=3) as (plot, (axes,)):
        below = [0] * len(DS2)
        for label, field in {"found": "tp", "missed": "fn", "false": "fp"}.items():
            heights = [getattr(each, field) for each in scores]
            axes.bar(DS2, heights, bottom=below, label=label)
            below = [sum(pair) for pair in zip(below, heights, strict=True)]
        axes.set(xlabel="record", ylabel="beats", ylim=(0, 1.05 * max(*below, 1)))
        axes.legend()
    exhibits: Exhibits = {
        "annotated": confusion_table(annotated, "ctkeo-rr at annotated positions."),
        "detected": confusion_table(detected, "ctkeo-rr on the beats that the qrs core finds."),
        "thesis": confusion_table(by_thesis, "The thesis's features, ctkeo, on its own classes."),
        "ventricular": plot,
        "records": Table.of([{"record": name} | each.to_dict() for name, each in zip(DS2, scores, strict=True)]),
    }
    return Findings("Unseen patients", METHOD, claims, exhibits=exhibits)
