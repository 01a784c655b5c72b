"""Denoising by a third-order cumulant, which Gaussian noise and sinusoids do not have.

Sharmila and Reddy do not say how a cumulant gives back a waveform. The slice E[x(n)²·x(n + m)] has the shape of
the mean beat, so here its spectrum says how much of each frequency is ECG, and a zero-phase FIR keeps that much.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, csd, fftconvolve, firwin2, sosfiltfilt, welch

from ecgrtl.golden.support.arrays import Floats

#: Here the beats outweigh any noise, so the slice's scale can be read off. Below it, nothing is changed.
QRS_BAND_HZ = (5, 15)

_SLICE_S = 0.5
_SMOOTHING_BINS = 3
#: The slice's spectrum goes as the beat's to a power between 1, for a spike, and 2, for a smooth beat.
_TO_POWER = 1.5
#: Beats differ from their mean, so a frequency is cut only where it has this many times the power explained.
_MARGIN = 2


def cumulant(signal: Floats, fs: float) -> Floats:
    span = 2 * round(_SLICE_S * fs / 2)
    if len(signal) < 4 * span:
        return signal
    beats = sosfiltfilt(butter(2, QRS_BAND_HZ[0], "highpass", fs=fs, output="sos"), signal)
    hertz, power = welch(signal, fs, nperseg=span)
    slice_spectrum = np.abs(csd(beats**2, signal, fs, nperseg=span)[1])
    shape = uniform_filter1d(maximum_filter1d(slice_spectrum, _SMOOTHING_BINS), _SMOOTHING_BINS) ** _TO_POWER
    qrs = (hertz >= QRS_BAND_HZ[0]) & (hertz <= QRS_BAND_HZ[1])
    if not (shape[qrs].all() and power.all()):
        return signal
    explained = _MARGIN * shape * power[qrs].sum() / shape[qrs].sum()
    gain = np.where(hertz <= QRS_BAND_HZ[1], 1, np.minimum(explained / power, 1))
    taps = firwin2(2 * span + 1, np.linspace(0, 1, len(gain)), gain)
    level = signal.mean()
    return fftconvolve(np.pad(signal - level, span, "reflect"), taps, "valid") + level
