"""Every denoiser on every noise."""

from functools import partial

import numpy as np
from scipy.signal import resample_poly

from ecgrtl.golden.denoise import METHODS, denoise
from ecgrtl.golden.metrics.denoising import snr_improvement_db
from ecgrtl.golden.noise import NOISES, add_noise
from ecgrtl.golden.records import Record
from ecgrtl.scripts.report.plots import GREY, Plot, new_plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.studies.findings import Findings, aim
from ecgrtl.scripts.studies.lab import Lab, clean_millivolts

METHOD = (
    "SNR improvement in dB at an input SNR of 5 dB: the mean over the first 30 seconds of six mitdb records that "
    "no method was tuned on. The clean signal is the record above 0.67 Hz, and so still has its own faint noise."
)
RECORDS = ("100", "103", "105", "200", "213", "231")
OTHER_RATES_HZ = (128, 250, 1000)
SECONDS, SNR_DB = 30, 5


def _gains(seed: int, task: tuple[Record, str, int]) -> list[float]:
    record, noise, fs = task
    clean = resample_poly(clean_millivolts(record, SECONDS), fs, round(record.fs))
    noisy = add_noise(clean, fs, noise, SNR_DB, seed + int(record.name))
    return [snr_improvement_db(clean, noisy, denoise(noisy, fs, method)) for method in METHODS]


def _plot(record: Record, seed: int) -> Plot:
    clean = clean_millivolts(record, SECONDS)
    noisy, shown = add_noise(clean, record.fs, "white", SNR_DB, seed), slice(round(2.5 * record.fs))
    traces = {"noisy": noisy} | {method: denoise(noisy, record.fs, method) for method in METHODS}
    caption = f"Record {record.name} with white noise at {SNR_DB} dB, in millivolts. The clean signal is grey."
    with new_plot(caption, len(traces), 3, height=1.7, sharex=True, sharey=True) as (plot, axes):
        seconds = np.arange(len(clean))[shown] / record.fs
        for panel, (title, trace) in zip(axes, traces.items(), strict=True):
            panel.plot(seconds, clean[shown], color=GREY, alpha=0.5)
            panel.plot(seconds, trace[shown], linewidth=0.7)
            panel.set_title(title)
        axes[-2].set_xlabel("seconds")
    return plot


def run(lab: Lab) -> Findings:
    records = lab.mitdb(RECORDS)
    cases = [(noise, 360) for noise in NOISES] + [("white", fs) for fs in OTHER_RATES_HZ]
    results = lab.map(partial(_gains, lab.seed), [(record, *case) for case in cases for record in records])
    gains = np.reshape(results, (len(cases), len(records), len(METHODS))).mean(axis=1).T
    rows = [[method, *row.tolist()] for method, row in zip(METHODS, gains, strict=True)]
    table = Table(["method", *NOISES, *(f"white, {fs} Hz" for fs in OTHER_RATES_HZ)], rows, "SNR improvement in dB.")

    white = gains[:, [noise == "white" for noise, _ in cases]]
    itd = dict(zip((360, *OTHER_RATES_HZ), white[list(METHODS).index("itd-asmf")].tolist(), strict=True))
    claims = [
        aim("The least gain on white noise, of any method at any rate", 2, float(white.min())),
        *(aim(f"itd-asmf on white noise, {fs} Hz", 6.1, itd[fs]) for fs in sorted(itd)),
    ]
    return Findings(
        "Denoisers compared", METHOD, claims, exhibits={"gains": table, "traces": _plot(records[0], lab.seed)}
    )
