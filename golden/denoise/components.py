"""Krishna and Kameswari's `itd-asmf`, and the two EMD methods that they compare it with."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecgrtl.golden.denoise.bands import join, levels_above, shrink, split
from ecgrtl.golden.denoise.itd import itd
from ecgrtl.golden.denoise.peaks import r_peaks
from ecgrtl.golden.support.arrays import Floats

NOISY_COMPONENTS = 3
SWITCH_ALPHA = 0.1
MEAN_WINDOW_MS = 25  # Nine samples at 360 Hz.
RESTORED_MS = 30  # On each side of an R peak.

#: Sifting takes longer than in proportion to length, so EMD runs on short stretches.
_EMD_STRETCH, _EMD_MARGIN, _SIFTINGS = 4096, 256, 10


def _intrinsic_modes(signal: Floats, count: int) -> Floats:
    from PyEMD import EMD  # Slow to import.

    modes, scale = np.zeros((count, len(signal))), float(np.ptp(signal))
    for start in range(0, len(signal) if scale and len(signal) > 8 else 0, _EMD_STRETCH):
        first = max(start - _EMD_MARGIN, 0)
        sifter = EMD(FIXE=_SIFTINGS)
        sifter.emd(signal[first : start + _EMD_STRETCH + _EMD_MARGIN] / scale, max_imf=count)
        found = sifter.get_imfs_and_residue()[0][:count, start - first :][:, :_EMD_STRETCH]
        modes[: len(found), start : start + _EMD_STRETCH] = found * scale
    return modes


def _with_thresholded(signal: Floats, components: Floats, fs: float) -> Floats:
    """Equations 5 to 8: the signal, with each of its fast components soft-thresholded."""
    for component in components:
        approximation, details = split(component, "sym7", max(levels_above(45, fs), 1))
        details = [shrink(band, float(band.std()) * math.sqrt(2 * math.log(len(band)))) for band in details]
        signal = signal - component + join(approximation, details, "sym7", len(signal))
    return signal


def switching_mean(signal: Floats, window: int, alpha: float = SWITCH_ALPHA) -> Floats:
    """Equation 9: a sample that is `alpha` deviations or more from its window's mean becomes that mean."""
    mean = uniform_filter1d(signal, window)
    deviation = np.sqrt(np.maximum(uniform_filter1d(signal**2, window) - mean**2, 0))
    return np.where(np.abs(signal - mean) >= alpha * deviation, mean, signal)


def _smoothed_between_peaks(signal: Floats, fs: float) -> Floats:
    """The switching mean, and the peak correction that the paper leaves out: around each R peak it is undone."""
    at_peak = np.zeros(len(signal), bool)
    at_peak[r_peaks(signal, fs)] = True
    near_peak = maximum_filter1d(at_peak, 2 * round(RESTORED_MS * fs / 1000) + 1)
    window = 2 * max(round((MEAN_WINDOW_MS * fs / 1000 - 1) / 2), 1) + 1
    return np.where(near_peak, signal, switching_mean(signal, window))


def itd_asmf(signal: Floats, fs: float) -> Floats:
    return _smoothed_between_peaks(_with_thresholded(signal, itd(signal, NOISY_COMPONENTS), fs), fs)


def emd(signal: Floats, fs: float) -> Floats:
    return _with_thresholded(signal, _intrinsic_modes(signal, NOISY_COMPONENTS), fs)


def emd_asmf(signal: Floats, fs: float) -> Floats:
    return _smoothed_between_peaks(emd(signal, fs), fs)
