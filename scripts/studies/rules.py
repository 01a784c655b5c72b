"""Sharmila, Krishna and Reddy: rules on a map of RR interval against QRS width."""

from collections import Counter

import numpy as np

from ecgrtl.golden.beats import Score, match_beats, read_reference
from ecgrtl.golden.beats.classes import AAMI_CLASSES
from ecgrtl.golden.detection import detect
from ecgrtl.golden.records import Record
from ecgrtl.golden.rhythm import VENTRICULAR, Outcome
from ecgrtl.golden.rhythm.outcomes import NOT_BEATS
from ecgrtl.scripts.report.plots import Plot, new_plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.studies.findings import Claim, Exhibits, Findings, Verdict, holds, score
from ecgrtl.scripts.studies.lab import Lab

METHOD = (
    "The fixed-point qrs and rhythm cores on the paper's eight records, whole, against mitdb's annotations. "
    "Tables 6 and 7 print Se and +P in each other's columns; they are given here as their counts imply. "
    "Normal is any beat of AAMI class N, and an escape beat is one annotated e, j or E."
)
RECORDS = ("100", "101", "103", "107", "121", "215", "219", "222")
#: The totals of Tables 6 and 7, and the symbols that mark such a beat in mitdb.
PAPER = {
    Outcome.NORMAL: (Score(tp=5998, fn=31, fp=55), AAMI_CLASSES["N"]),
    Outcome.ESCAPE: (Score(tp=4517, fn=41, fp=40), "ejE"),
    Outcome.FUSION: (Score(tp=2542, fn=9, fp=25), "F"),
    Outcome.BRADYCARDIA: (Score(tp=2685, fn=17, fp=15), ""),
    Outcome.REJECTED: (Score(tp=4570, fn=30, fp=42), ""),
}
_NO_BEAT = "none"


def _outcomes(record: Record) -> tuple[Counter[tuple[str, Outcome | None]], np.ndarray]:
    """How often each symbol had each outcome; and each beat's RR interval, width and AAMI class."""
    reference, beats = read_reference(record), detect(record, labeller="rules").beats
    partners = match_beats(reference, beats["position"], record.fs).partners
    symbols = np.append(reference.symbols, _NO_BEAT)[partners].tolist()
    counts: Counter[tuple[str, Outcome | None]] = Counter(zip(symbols, map(Outcome, beats["outcome"]), strict=True))
    counts.update((symbol, None) for symbol in np.delete(reference.symbols, partners[partners >= 0]).tolist())
    sizes = [100 * beats[name] / max(np.median(beats[name]) if len(beats) else 1, 1) for name in ("rr", "width")]
    return counts, np.rec.fromarrays(
        [*sizes, np.append(reference.classes, "")[partners]], dtype=[("rr", float), ("width", float), ("aami", "U1")]
    )


def _score(counts: Counter[tuple[str, Outcome | None]], symbols: str, outcomes: tuple[Outcome, ...]) -> Score:
    def total(annotated: bool, called: bool) -> int:
        return sum(n for (s, o), n in counts.items() if (s in set(symbols), o in outcomes) == (annotated, called))

    return Score(total(True, True), total(True, False), total(False, True))


def _plot(beats: np.ndarray) -> Plot:
    with new_plot("The beats on the two-parameter map, by annotated class.", height=4.2) as (plot, (axes,)):
        for name in "NVS":
            chosen = beats[beats["aami"] == name]
            axes.scatter(chosen["rr"], chosen["width"], s=5, alpha=0.4, label=name, rasterized=True)
        axes.set(xlabel="RR interval (% of the record's median)", ylabel="QRS width (% of the median)", xlim=(0, 250))
        axes.legend(markerscale=3)
    return plot


def run(lab: Lab) -> Findings:
    each, beats = zip(*lab.map(_outcomes, lab.mitdb(RECORDS)), strict=True)
    counts: Counter[tuple[str, Outcome | None]] = sum(each, Counter())
    claims = []
    for outcome, (paper, symbols) in PAPER.items():
        name, ours = outcome.name.capitalize(), _score(counts, symbols, (outcome,))
        if not symbols:
            claims.append(Claim(f"{name}, Se (%)", paper.se, "mitdb has no such beat label", Verdict.UNTESTABLE))
            continue
        claimed, annotated = paper.tp + paper.fn, ours.tp + ours.fn
        claims += [
            holds(f"{name} beats in these records", claimed, annotated, abs(annotated / claimed - 1) < 0.1),
            score(f"{name}, Se (%)", paper.se, ours.se, within=2),
            score(f"{name}, +P (%)", paper.ppv, ours.ppv, within=2),
        ]
    groups = {**AAMI_CLASSES, _NO_BEAT: [_NO_BEAT]}
    rows = [
        [outcome.name.lower() if outcome is not None else "missed"]
        + [sum(counts[symbol, outcome] for symbol in symbols) for symbols in groups.values()]
        for outcome in (*Outcome, None)
        if outcome not in NOT_BEATS
    ]
    ventricular = _score(counts, AAMI_CLASSES["V"], VENTRICULAR)
    caption = (
        f"Outcomes by annotated class. For ventricular beats Se is {ventricular.se:.1f}% and +P {ventricular.ppv:.1f}%."
    )
    exhibits: Exhibits = {"outcomes": Table(["outcome", *groups], rows, caption), "map": _plot(np.concatenate(beats))}
    return Findings("Rule-based arrhythmia detection", METHOD, claims, exhibits=exhibits)
