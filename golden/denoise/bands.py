"""Wavelet bands named by frequency, so that a method written for 360 Hz does the same at any rate."""

import math
import warnings

import numpy as np
import pywt

from ecgrtl.golden.support.arrays import Floats

MEDIAN_OF_GAUSSIAN = 0.6745


def levels_above(hertz: float, fs: float) -> int:
    """How many detail bands lie above a frequency, give or take a quarter of an octave."""
    return max(math.floor(math.log2(fs / 2 / hertz) + 0.25), 0)


def split(signal: Floats, wavelet: str, levels: int) -> tuple[Floats, list[Floats]]:
    """The approximation and the details, finest first, along the last axis."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # A short signal is all boundary, and still invertible.
        approximation, *details = pywt.wavedec(np.array(signal), wavelet, level=levels)
    return approximation, details[::-1]


def join(approximation: Floats, details: list[Floats], wavelet: str, length: int) -> Floats:
    return pywt.waverec([approximation, *details[::-1]], wavelet)[..., :length]


def noise_level(band: Floats) -> float:
    """The noise's standard deviation, from the median, which the few large coefficients of beats do not move."""
    return float(np.median(np.abs(band))) / MEDIAN_OF_GAUSSIAN


def shrink(band: Floats, threshold: float, mode: str = "soft") -> Floats:
    # PyWavelets divides by each magnitude, which turns a flat stretch into NaN when the threshold is zero.
    return pywt.threshold(band, threshold, mode) if threshold > 0 else band


def sure_threshold(band: Floats, noise: float) -> float:
    """The soft threshold with the least error by Stein's unbiased estimate (Donoho and Johnstone)."""
    if noise <= 1e-9 * np.abs(band).max():
        return 0.0
    squares, count = np.sort((band / noise) ** 2), len(band)
    universal = math.sqrt(2 * math.log(count))
    below = np.arange(1, count + 1)
    risk = np.cumsum(squares) + (count - below) * squares - 2 * below
    return noise * min(math.sqrt(squares[risk.argmin()]), universal)


def without_wander(signal: Floats, fs: float, wavelet: str, below_hz: float) -> Floats:
    """The signal less its approximation below at most a frequency.

    That is averaged over four shifts of the wavelet's grid. With one, a slow heart aliases into the baseline.
    """
    levels, baseline = math.ceil(math.log2(fs / 2 / below_hz) - 0.05), np.zeros(len(signal))
    for shift in range(0, 1 << levels, 1 << levels - 2):
        approximation, details = split(np.pad(signal, (shift, 0), "symmetric"), wavelet, levels)
        baseline += join(approximation, list(map(np.zeros_like, details)), wavelet, shift + len(signal))[shift:] / 4
    return signal - baseline
