"""An ECG of Gaussian waves, with beats of the kinds asked for."""

import numpy as np

#: Each wave's time from the R peak in seconds, its width, and its height in millivolts.
WAVES = {
    "N": [(-0.16, 0.02, 0.12), (-0.025, 0.008, -0.15), (0, 0.010, 1.2), (0.025, 0.008, -0.3), (0.25, 0.045, 0.3)],
    "L": [(-0.2, 0.02, 0.1), (-0.015, 0.022, 0.7), (0.03, 0.02, 0.55), (0.28, 0.05, -0.25)],
    "R": [(-0.16, 0.02, 0.1), (0, 0.010, 0.7), (0.05, 0.022, -0.6), (0.27, 0.045, 0.2)],
    "V": [(0, 0.032, -1.7), (0.22, 0.06, 0.6)],
    "/": [(-0.05, 0.003, 1.0), (0, 0.03, 2.2), (0.25, 0.06, -0.9)],
}
WAVES["A"] = WAVES["N"]


def ecg_of(symbols, fs=360, rr_s=0.8, height=1.0):
    """Millivolts, and each beat's sample number. V and A come early, and a pause follows them."""
    times = np.array([rr_s * (number + 1 - 0.35 * (symbol in "VA")) for number, symbol in enumerate(symbols)])
    peaks = np.rint(times * fs).astype(int)
    signal, near = np.zeros(round((len(symbols) + 1.5) * rr_s * fs)), np.arange(-round(0.3 * fs), round(0.5 * fs))
    for symbol, peak in zip(symbols, peaks, strict=True):
        for centre, width, size in WAVES[symbol]:
            signal[peak + near] += height * size * np.exp(-0.5 * ((near / fs - centre) / width) ** 2)
    return signal, peaks
