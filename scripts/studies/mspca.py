"""Sharmila, Krishna and Reddy: multiscale PCA against plain wavelet thresholding."""

from functools import partial

import numpy as np

from ecgrtl.golden.beats import read_reference
from ecgrtl.golden.denoise import denoise
from ecgrtl.golden.denoise.mspca import mspca
from ecgrtl.golden.denoise.thresholding import wavelet
from ecgrtl.golden.metrics.denoising import Denoising, measure_denoising, snr_improvement_db
from ecgrtl.golden.noise import add_noise
from ecgrtl.golden.records import Record
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.report.plots import GREY, Plot, new_plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.studies.findings import Exhibits, Findings, aim, holds, magnitude, score
from ecgrtl.scripts.studies.lab import Lab, millivolts

METHOD = (
    "The first minute of the first lead, in millivolts. The paper gives no level for its mains; here it is 60 Hz at "
    "5 dB. For ectopic beats, ten minutes with white noise at 5 dB: 'kept' is how much of a ventricular beat's "
    "difference from the mean normal beat is still there, so 0% would be the average beat in its place."
)
RECORDS = ("103", "215", "219", "222")
WAVELETS = (("db5", "soft"), ("coif5", "soft"), ("bior6.8", "hard"))
VARIANTS = [(function, *choice) for function in (wavelet, mspca) for choice in WAVELETS]
#: For each measure, a row for each record and a column for each variant.
PAPER = {
    ("Table 2", "rmsv"): (
        (0.005, 0.005, 0.002, 0.004, 0.004, 0.001),
        (0.005, 0.003, 0.004, 0.004, 0.003, 0.003),
        (0.005, 0.004, 0.004, 0.004, 0.003, 0.003),
        (0.005, 0.005, 0.149, 0.004, 0.004, 0.148),
    ),
    ("Table 3", "rmse"): (
        (0.005, 0.005, 0.149, 0.004, 0.004, 0.148),
        (0.005, 0.005, 0.148, 0.004, 0.004, 0.147),
        (0.005, 0.005, 0.146, 0.003, 0.003, 0.145),
        (0.005, 0.005, 0.147, 0.004, 0.004, 0.146),
    ),
    ("Table 4", "rmsd"): (
        (0.132, 0.132, 0.149, 0.132, 0.132, 0.148),
        (0.133, 0.005, 0.148, 0.004, 0.004, 0.147),
        (0.131, 0.005, 0.146, 0.003, 0.131, 0.145),
        (0.005, 0.005, 0.147, 0.004, 0.004, 0.146),
    ),
    ("Table 5", "snr_improvement_db"): (
        (5.53, 5.44, 4.99, 5.52, 5.44, 4.98),
        (5.51, 5.44, 4.99, 5.50, 5.44, 4.97),
        (5.50, 5.44, 4.99, 5.49, 5.44, 4.98),
        (5.52, 5.44, 4.99, 5.50, 5.44, 4.97),
    ),
}
WITH_ECTOPICS = ("105", "116", "205", "210", "214", "219", "228")
_BEAT = np.arange(-60, 100)


def _variants(seed: int, record: Record) -> list[Denoising]:
    clean = millivolts(record, 60)
    noisy = add_noise(clean, record.fs, "mains60", 5, seed)
    denoisers = (partial(function, fs=record.fs, name=name, mode=mode) for function, name, mode in VARIANTS)
    return [measure_denoising(denoiser, clean, noisy) for denoiser in denoisers]


def _end_to_end_gain(seed: int, record: Record) -> float:
    clean = millivolts(record, 60)
    noisy = add_noise(clean, record.fs, "mains60", 5, seed)
    return snr_improvement_db(clean, noisy, mspca(noisy, record.fs, aligned=False))


def _ectopics(seed: int, record: Record) -> np.ndarray:
    """Ventricular beats as clean, noisy and denoised, and the mean normal beat: 4 × beats × samples."""
    clean = millivolts(record, 600)
    noisy, reference = add_noise(clean, record.fs, "white", 5, seed), read_reference(record)
    whole = (reference.samples + _BEAT[0] >= 0) & (reference.samples + _BEAT[-1] < len(clean))
    ectopic, normal = (reference.samples[whole & (reference.classes == name), np.newaxis] + _BEAT for name in "VN")
    beats = [signal[ectopic] for signal in (clean, noisy, denoise(noisy, record.fs, "mspca"))]
    return np.stack([*beats, np.broadcast_to(clean[normal].mean(axis=0), ectopic.shape)])


def _kept(beats: np.ndarray) -> np.ndarray:
    clean, _, denoised, normal = beats - beats.mean(axis=2, keepdims=True)
    return 100 * np.sum((denoised - normal) * (clean - normal), axis=1) / np.sum((clean - normal) ** 2, axis=1)


def _plot(beats: np.ndarray, fs: float) -> Plot:
    order = np.argsort(_kept(beats))
    with new_plot("Ventricular beats through MSPCA.", 2, 2, height=3) as (plot, axes):
        for panel, title, index in zip(
            axes, ("the median beat", "the worst beat"), order[[len(order) // 2, 0]], strict=True
        ):
            clean, noisy, denoised, normal = beats[:, index]
            panel.plot(_BEAT / fs, noisy, color="#cccccc", linewidth=0.7, label="noisy")
            panel.plot(_BEAT / fs, normal, color=GREY, linestyle=":", label="mean normal beat")
            panel.plot(_BEAT / fs, clean, color="black", linewidth=0.8, label="clean")
            panel.plot(_BEAT / fs, denoised, label="denoised")
            panel.set(title=title, xlabel="seconds", ylabel="mV")
        plot.figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return plot


def run(lab: Lab) -> Findings:
    records = lab.mitdb(RECORDS)
    results, tables = lab.map(partial(_variants, lab.seed), records), {}
    for (title, measure), papers in PAPER.items():
        judge = partial(score, within=1) if measure.startswith("snr") else partial(magnitude, is_error=True)
        tables[f"{title} ({measure})"] = [
            judge(f"{record}, {function.__name__}, {name}", paper, getattr(result, measure))
            for record, row, measured in zip(RECORDS, papers, results, strict=True)
            for (function, name, _), paper, result in zip(VARIANTS, row, measured, strict=True)
        ]
    gains = np.array([[result.snr_improvement_db for result in row] for row in results])
    wins, best = int(np.sum(gains[:, 3:] > gains[:, :3])), WAVELETS[gains[:, 3:].mean(axis=0).argmax()][0]
    paper_rmsd = np.array(PAPER["Table 4", "rmsd"])
    paper_wins = int(np.sum(paper_rmsd[:, 3:] < paper_rmsd[:, :3]))
    end_to_end = float(np.mean(lab.map(partial(_end_to_end_gain, lab.seed), records)) - gains[:, 0].mean())

    by_record = lab.map(partial(_ectopics, lab.seed), lab.mitdb(WITH_ECTOPICS))
    if not len(kept := _kept(beats := np.concatenate(by_record, axis=1))):
        raise InputError("these samples hold no ventricular beat; raise --samples")
    rows = [
        [name, len(each), float(each.mean()), float(each.min())]
        for name, each in zip(WITH_ECTOPICS, map(_kept, by_record), strict=True)
        if len(each)
    ]
    claims = [
        holds(
            "Cases where MSPCA has the lower RMSD",
            f"{paper_wins} of 12",
            f"{wins} of 12",
            wins >= paper_wins,
            "at least as many",
        ),
        score(
            "Its lead with db5, rows aligned on R peaks (dB)",
            -0.01,
            float(np.mean(gains[:, 3] - gains[:, 0])),
            0.5,
            own_rule=True,
        ),
        score("Its lead with rows end to end, as in the paper (dB)", -0.01, end_to_end, 0.5, own_rule=True),
        holds("Best wavelet for MSPCA", "db5", best, best == "db5"),
        aim(f"Kept of {len(kept)} ventricular beats, mean (%)", 90, float(kept.mean())),
        aim("Kept of the worst one (%)", 50, float(kept.min())),
    ]
    exhibits: Exhibits = {
        "ectopic": _plot(beats, records[0].fs),
        "kept": Table(["record", "beats", "mean kept", "worst kept"], rows),
    }
    return Findings("Multiscale PCA", METHOD, claims, tables, exhibits)
