"""Krishna and Kameswari: ITD with an adaptive switching mean filter."""

from functools import partial

import numpy as np

from ecgrtl.golden.denoise import denoise
from ecgrtl.golden.metrics.denoising import snr_improvement_db
from ecgrtl.golden.noise import add_noise
from ecgrtl.golden.records import Record
from ecgrtl.scripts.report.plots import COLOURS, new_plot
from ecgrtl.scripts.studies.findings import Claim, Findings, score
from ecgrtl.scripts.studies.lab import Lab, millivolts

METHOD = (
    "The first 20 seconds of the first lead, less its mean. The paper's 'EMG' is random noise, taken here as white "
    "and Gaussian. Figures are SNR improvements in dB, and are reproduced within 1 dB."
)
METHODS = ("itd-asmf", "emd-asmf", "emd")
SECONDS, SNRS_DB = 20, range(11)
#: By table and record: a row for each of the methods, at input SNRs of 0 to 10 dB.
PAPER = {
    ("Table I", "102"): (
        (6.91, 6.80, 6.63, 6.44, 6.28, 6.15, 5.98, 6.03, 5.50, 4.96, 4.26),
        (6.87, 6.78, 6.60, 6.45, 6.23, 6.09, 5.99, 5.95, 5.41, 4.85, 4.14),
        (5.86, 5.81, 5.74, 5.66, 5.56, 5.43, 5.28, 5.09, 4.85, 4.57, 4.24),
    ),
    ("Table II", "100"): (
        (6.75, 6.77, 6.71, 6.54, 6.69, 6.63, 6.44, 6.36, 6.14, 6.27, 5.77),
        (6.71, 6.79, 6.68, 6.53, 6.63, 6.54, 6.41, 6.33, 6.11, 6.22, 5.71),
        (5.73, 5.68, 5.63, 5.56, 5.47, 5.36, 5.23, 5.06, 4.86, 4.62, 4.33),
    ),
}


def _gains(record: Record, seed: int, snr_db: float) -> list[float]:
    clean = millivolts(record, SECONDS)
    noisy = add_noise(clean, record.fs, "white", snr_db, seed)
    return [snr_improvement_db(clean, noisy, denoise(noisy, record.fs, method)) for method in METHODS]


def run(lab: Lab) -> Findings:
    ours = np.array([lab.map(partial(_gains, lab.record(f"mitdb/{name}"), lab.seed), SNRS_DB) for _, name in PAPER]).mT
    claims = []
    tables: dict[str, list[Claim]] = {}
    with new_plot("Ours as lines, and the paper's as dots.", 2, 2, height=3.4, sharey=True) as (plot, axes):
        for ((title, name), papers), gains, panel in zip(PAPER.items(), ours, axes, strict=True):
            claims.append(score(f"itd-asmf on {name} at 5 dB", papers[0][5], float(gains[0, 5]), within=1))
            tables[title] = []
            for method, paper, gain, colour in zip(METHODS, papers, gains, COLOURS, strict=False):
                tables[title] += [score(f"{method} at {snr} dB", paper[snr], float(gain[snr]), 1) for snr in SNRS_DB]
                panel.plot(SNRS_DB, gain, color=colour, label=method)
                panel.plot(SNRS_DB, paper, "o", color=colour)
            panel.set(title=f"record {name}", xlabel="input SNR (dB)")
        axes[0].set_ylabel("SNR improvement (dB)")
        axes[0].legend()
    paper_means, means = np.mean(list(PAPER.values()), axis=(0, 2)), ours.mean(axis=(0, 2))
    for index, within in ((2, 0.5), (1, 0.1)):
        paper_lead, lead = float(paper_means[0] - paper_means[index]), float(means[0] - means[index])
        claims.append(score(f"Mean lead of itd-asmf over {METHODS[index]}", paper_lead, lead, within, own_rule=True))
    return Findings("ITD with a switching mean filter", METHOD, claims, tables, {"gains": plot})
