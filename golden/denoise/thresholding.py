"""Three ways to threshold wavelet details: `cauchy`, `db6` and `wavelet`."""

import math

import numpy as np

from ecgrtl.golden.denoise.bands import join, levels_above, noise_level, shrink, split, sure_threshold
from ecgrtl.golden.support.arrays import Floats

#: The share of the fitted Cauchy distribution that counts as noise. For Gaussian noise, that is 2.8 σ.
CAUCHY_WINDOW = 0.85

#: Below this, P and T waves fill a band, and its median no longer measures the noise.
LOWEST_SPARSE_HZ = 11.25


def cauchy(signal: Floats, fs: float) -> Floats:
    """Ardhapurkar et al.: at 360 Hz, drop cD1, and zero the middle of a Cauchy fit to each of cD2 to cD4."""
    approximation, details = split(signal, "db4", levels_above(LOWEST_SPARSE_HZ, fs))
    for level, band in enumerate(details):
        lower, centre, upper = np.percentile(band, [25, 50, 75])  # A Cauchy's scale is half its quartile range.
        reach = (upper - lower) / 2 * math.tan(math.pi * CAUCHY_WINDOW / 2)
        band[(np.abs(band - centre) < reach) | (level < levels_above(60, fs))] = 0
    return join(approximation, details, "db4", len(signal))


def db6(signal: Floats, fs: float) -> Floats:
    """Naskar: drop the bands above 45 Hz, and soft-threshold each of the others down to 0.35 Hz."""
    approximation, details = split(signal, "db6", levels_above(0.35, fs))
    sparse, dropped = levels_above(LOWEST_SPARSE_HZ, fs), levels_above(45, fs)
    noises = [noise_level(band) for band in details[:sparse]]
    noises += [min(noises)] * (len(details) - sparse)
    kept = [shrink(band, sure_threshold(band, noise)) for band, noise in zip(details, noises, strict=True)][dropped:]
    return join(approximation, [*map(np.zeros_like, details[:dropped]), *kept], "db6", len(signal))


def wavelet(signal: Floats, fs: float, name: str = "db5", mode: str = "soft") -> Floats:
    """Plain thresholding, the baseline of Sharmila et al. Each band has its own noise level, as mains needs."""
    approximation, details = split(signal, name, levels_above(LOWEST_SPARSE_HZ, fs))
    # A hard threshold does as well as a soft one at about twice the height.
    factor = 2 if mode == "hard" else 1
    details = [shrink(band, factor * sure_threshold(band, noise_level(band)), mode) for band in details]
    return join(approximation, details, name, len(signal))
