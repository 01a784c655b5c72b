"""Sharmila and Reddy: MSPCA and cumulant denoising, and mean Teager energies."""

import dataclasses
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.signal import resample_poly

from ecgrtl.golden.beats import DS1, DS2, has_reference, read_reference
from ecgrtl.golden.classify import DistanceClassifier
from ecgrtl.golden.classify.features.teager import CUT, NAMES, mean_energies
from ecgrtl.golden.classify.scores import Confusion
from ecgrtl.golden.denoise import denoise
from ecgrtl.golden.denoise.peaks import r_peaks
from ecgrtl.golden.metrics.denoising import Denoising, measure_denoising
from ecgrtl.golden.noise import add_noise
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.scripts.report.plots import Plot, new_plot
from ecgrtl.scripts.studies.findings import Findings, holds, magnitude, score
from ecgrtl.scripts.studies.lab import Lab, millivolts

METHOD = (
    "Signals are at 200 Hz and in millivolts. Energies are the median over a record's beats in up to its first five "
    "minutes, each 0.8 s under a Hamming window. Five nsrdb records open with a calibration wave, and are left out. "
    "The paper gives no scale for its spectrum; ours keeps energy. "
    "Nor does it give its noise: here it is 60 Hz mains at 0 dB, on the first minute. Accuracy is the mean of the "
    "two classes' sensitivities, on patients that training did not see; 50 is chance, and the paper's word that "
    "the classifier 'worked well' is taken as 90."
)
DENOISERS = ("cumulant", "mspca")
#: The record, the beats meant, and ANEt and ANEf after each denoiser.
TABLE_I = {
    "nsrdb/16272": ("N", (0.072, 0.7019), (0.085, 0.2838)),
    "mitdb/111": ("L", (0.0073, 0.628), (0.0059, 3.08)),
    "mitdb/118": ("R", (0.0019, 0.504), (0.017, 12.86)),
    "mitdb/208": ("V", (0.0069, 0.59), (0.0071, 2.51)),
    "mitdb/231": ("R", (0.0203, 0.435), (0.004, 1.85)),
    "nstdb/118e00": ("R", (0.0021, 1.84), (0.069, 5.48)),
}
#: RMSE, RMSD and SNR improvement, by each denoiser.
TABLES_II_III = {
    "nsrdb/16272": ((0.0008, 0.0008, 37), (0.009, 0.009, 27.2)),
    "mitdb/103": ((0.0025, 0.0025, 35), (0.00035, 0.00035, 3.05)),
    "mitdb/111": ((0.0532, 0.0524, 42), (0.00093, 0.0017, 12.33)),
    "mitdb/118": ((0.030, 0.033, 38), (0.023, 0.025, 9.7)),
    "mitdb/208": ((0.0355, 0.0345, 39.9), (0.0255, 0.024, 2.759)),
    "nstdb/118e00": ((0.0129, 0.0128, 46), (0.032, 0.033, 14.99)),
}
#: These nsrdb records open with about half a minute of the recorder's square wave, whose edges are no beats.
CALIBRATING = ("19088", "19090", "19093", "19140", "19830")
SECONDS = 300
WORKED_WELL = 90


@dataclasses.dataclass(frozen=True, eq=False)
class Beats:
    rows: Floats
    symbols: np.ndarray

    @property
    def classes(self) -> np.ndarray:
        return np.where(self.symbols == "N", "normal", "arrhythmic")


def beats_of(record: Record, denoiser: str = CUT.denoiser) -> Beats:
    """Find a record's beats and their symbols.

    nsrdb has no annotations here, and its beats are all taken as normal.
    """
    record = record.head(round(SECONDS * record.fs))
    reference = read_reference(record) if has_reference(record) else None
    marks: Ints = reference.samples if reference else r_peaks(millivolts(record, SECONDS), record.fs)
    if not len(marks):
        raise InputError(f"record {record.name} has no beats in these samples; raise --samples")
    _, rows = next(dataclasses.replace(CUT, denoiser=denoiser).windows(record, marks))
    return Beats(rows, reference.symbols if reference else np.full(len(marks), "N"))


def pooled(parts: Sequence[Beats], symbols: str = "", called: str = "") -> Beats:
    """The beats of several records: only those with one of `symbols`, and all renamed `called`, if those are given."""
    rows, found = np.vstack([part.rows for part in parts]), np.concatenate([part.symbols for part in parts])
    chosen = np.isin(found, list(symbols)) if symbols else np.ones(len(found), bool)
    return Beats(rows[chosen], np.full(chosen.sum(), called) if called else found[chosen])


def predicted(training: Beats, test: Beats, spec: TkeoSpec | None = None) -> np.ndarray:
    classifier = DistanceClassifier().fit(mean_energies(training.rows, spec), training.classes)
    return classifier.predict(mean_energies(test.rows, spec))


def balanced_accuracy(truth: np.ndarray, given: np.ndarray) -> float:
    confusion = Confusion.of(truth, given)
    return (confusion.score("normal").se + confusion.score("arrhythmic").se) / 2


def _denoised(task: tuple[Record, str], seed: int) -> Denoising:
    record, method = task
    clean = resample_poly(millivolts(record, 60), CUT.fs, round(record.fs))
    noisy = add_noise(clean, CUT.fs, "mains60", 0, seed)
    return measure_denoising(partial(denoise, fs=CUT.fs, method=method), clean, noisy)


def _plot(groups: dict[str, Beats]) -> Plot:
    with new_plot("Mean Teager energies of single beats after MSPCA, in mV².", height=4.2) as (plot, (axes,)):
        for label, beats in groups.items():
            axes.scatter(*mean_energies(beats.rows[:: len(beats.rows) // 800 + 1]).T, s=6, alpha=0.5, label=label)
        axes.set(xlabel=NAMES[0], ylabel=NAMES[1], xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        axes.legend(markerscale=2)
    return plot


def run(lab: Lab) -> Findings:
    energies, table_1 = {}, []
    for name, (symbol, *papers) in TABLE_I.items():
        for denoiser, paper in zip(DENOISERS, papers, strict=True):
            rows = pooled([beats_of(lab.record(name), denoiser)], str(symbol)).rows
            energies[name, denoiser] = ours = np.median(mean_energies(rows), axis=0) if len(rows) else [np.nan] * 2
            table_1 += [magnitude(f"{name}, {denoiser}, {NAMES[at]}", paper[at], float(ours[at])) for at in (0, 1)]

    tables, gains = {"Table I": table_1}, []
    for column, (title, denoiser) in enumerate(zip(("Table II", "Table III"), DENOISERS, strict=True)):
        results = lab.map(partial(_denoised, seed=lab.seed), [(lab.record(name), denoiser) for name in TABLES_II_III])
        gains.append(float(np.mean([result.snr_improvement_db for result in results])))
        tables[title] = []
        for (name, figures), result in zip(TABLES_II_III.items(), results, strict=True):
            rmse, rmsd, gain = figures[column]
            tables[title] += [
                magnitude(f"{name}, RMSE", rmse, result.rmse, is_error=True),
                magnitude(f"{name}, RMSD", rmsd, result.rmsd, is_error=True),
                score(f"{name}, SNR improvement", gain, result.snr_improvement_db, within=3),
            ]

    nsrdb = [record for record in lab.database("nsrdb") if not record.name.startswith(CALIBRATING)]
    sinus, first, second = (lab.map(beats_of, each) for each in (nsrdb, lab.mitdb(DS1), lab.mitdb(DS2)))

    def against_nsrdb(symbols: str) -> float:
        halves = ((sinus[::2], first), (sinus[1::2], second))
        training, test = (pooled([*normal, pooled(others, symbols, "V")]) for normal, others in halves)
        return balanced_accuracy(test.classes, predicted(training, test))

    across, control = against_nsrdb("LRV"), against_nsrdb("N")
    within = balanced_accuracy(pooled(second).classes, predicted(pooled(first), pooled(second)))
    normal, *others = (float(energies[name, "mspca"][0]) for name in TABLE_I)
    lower = sum(other < normal for other in others)
    well = f"at least {WORKED_WELL}"
    claims = [
        score("Mean SNR improvement, cumulant (dB)", 39.7, round(float(gains[0]), 1), within=3),
        score("Mean SNR improvement, MSPCA (dB)", 11.7, round(float(gains[1]), 1), within=3),
        holds(
            "The greater of the two", "cumulant", "cumulant" if gains[0] > gains[1] else "MSPCA", gains[0] > gains[1]
        ),
        holds("Arrhythmic records of Table I with ANEt below 16272's", "5 of 5", f"{lower} of 5", lower == 5),
        holds(
            "Accuracy, nsrdb against mitdb's L, R and V beats (%)", "worked well", across, across >= WORKED_WELL, well
        ),
        holds("Accuracy within mitdb, DS1 to DS2 (%)", "worked well", within, within >= WORKED_WELL, well),
        holds(
            "Control: nsrdb against mitdb's normal beats (%)",
            "should be 50",
            control,
            abs(control - 50) < 10,
            "within 10",
        ),
    ]
    groups = {"nsrdb": pooled(sinus), "mitdb, normal": pooled(second, "N"), "mitdb, L, R or V": pooled(second, "LRV")}
    return Findings("Teager energy of denoised beats", METHOD, claims, tables, {"energies": _plot(groups)})
