"""Multiscale PCA (Sharmila, Krishna and Reddy): stack the beats, and at each wavelet scale keep what they share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal.windows import tukey

from ecgrtl.golden.denoise.bands import MEDIAN_OF_GAUSSIAN, join, levels_above, noise_level, split
from ecgrtl.golden.denoise.peaks import r_peaks
from ecgrtl.golden.denoise.thresholding import LOWEST_SPARSE_HZ, wavelet
from ecgrtl.golden.support.arrays import Floats, Ints

PERIODS_S = (0.4, 1.5)

_SEARCH_S, _SEARCH_RATE_HZ = 8, 60
_FEWEST_BEATS = 8
_OUTSTANDING_SIGMAS = 2.5
_BEFORE_PEAK = 0.35  # Of a period: room for the P wave.


def svr_period(signal: Floats, fs: float) -> int:
    """The row length, in samples, at which the first singular value most exceeds the second."""
    step = max(round(fs / _SEARCH_RATE_HZ), 1)
    # The slope's envelope has the signal's period, without the wander, and forgives a beat that is a little late.
    slope = np.diff(uniform_filter1d(signal, step)[::step])
    envelope = uniform_filter1d(slope**2, 7)
    periods = range(round(PERIODS_S[0] * fs / step), round(PERIODS_S[1] * fs / step))
    span = min(round(_SEARCH_S * fs / step), len(envelope))
    stretches = sliding_window_view(envelope, span)[:: max(span, len(envelope) // 8)]
    stretches = stretches - stretches.mean(axis=1, keepdims=True)

    def ratios(period: int) -> Floats:
        stacks = stretches[:, : span - span % period].reshape(len(stretches), -1, period)
        values = np.linalg.svd(stacks, compute_uv=False)
        return values[:, 0] / np.maximum(values[:, 1], 1e-300)

    best = np.argmax([ratios(period) for period in periods], axis=0)
    return step * periods[int(np.median(best))]


def _shared(band: Floats, noise: float) -> Floats:
    """The mean row, and the principal components that noise alone would not give, shrunk by what it adds to them."""
    mean = band.mean(axis=0)
    left, values, right = np.linalg.svd(band - mean, full_matrices=False)
    # Gavish and Donoho's optimal shrinkage.
    low, high = (noise * (np.sqrt(len(band)) + sign * np.sqrt(band.shape[1])) for sign in (-1, 1))
    kept = values > high
    values = np.sqrt((values[kept] ** 2 - high**2) * (values[kept] ** 2 - low**2)) / values[kept]
    return mean + left[:, kept] * values @ right[kept]


def _significant(band: Floats) -> Floats:
    """A gain for each place in the beat. Mains is as strong at all of them, and an ECG only at a few."""
    power = np.mean(band**2, axis=0)
    return np.maximum(1 - np.median(power) / np.maximum(power, 1e-300), 0)


def _beat_model(rows: Floats, fs: float, name: str) -> Floats:
    approximation, details = split(rows, name, levels_above(LOWEST_SPARSE_HZ, fs))
    levels = [noise_level(band - band.mean(axis=0)) for band in details]
    shared = [_shared(band, noise) * _significant(band) for band, noise in zip(details, levels, strict=True)]
    return join(_shared(approximation, min(levels)), shared, name, rows.shape[1])


def _outstanding(residual: Floats, fs: float, name: str) -> Floats:
    approximation, details = split(residual, name, levels_above(1, fs))
    for level, band in enumerate(details):
        # Muscle noise comes in bursts, so each second has its own level, in the bands with enough values to tell.
        per_second = round(fs / 2 ** (level + 1)) | 1
        local = median_filter(np.abs(band), per_second) / MEDIAN_OF_GAUSSIAN if per_second > 16 else 0
        threshold = _OUTSTANDING_SIGMAS * np.maximum(noise_level(band), local)
        band *= np.maximum(1 - threshold**2 / np.maximum(band**2, 1e-200), 0)  # The garrote, which spares large values.
    return join(approximation, details, name, len(residual))


def _row_starts(signal: Floats, fs: float, period: int, aligned: bool) -> Ints:
    starts = r_peaks(signal, fs) - round(_BEFORE_PEAK * period) if aligned else np.arange(0, len(signal), period)
    return starts[(starts >= 0) & (starts + period <= len(signal))]


def mspca(signal: Floats, fs: float, name: str = "db5", mode: str = "soft", *, aligned: bool = True) -> Floats:
    """Rows begin at a fixed distance before each R peak; or unless `aligned`, end to end as in the paper."""
    plain = wavelet(signal, fs, name, mode)
    if len(signal) < 3 * PERIODS_S[1] * fs:
        return plain
    period = svr_period(plain, fs)
    starts = _row_starts(plain, fs, period, aligned)
    if len(starts) < _FEWEST_BEATS:
        return plain
    places = starts[:, np.newaxis] + np.arange(period)
    model = _beat_model(signal[places], fs, name)

    # Rows overlap or leave gaps as the rate varies, so they fade into each other and into plain thresholding.
    fade = np.broadcast_to(tukey(period + 2, 0.2)[1:-1], places.shape)
    weight = np.bincount(places.ravel(), fade.ravel(), len(signal))
    modelled = np.bincount(places.ravel(), (fade * model).ravel(), len(signal))
    expected = (modelled + np.maximum(1 - weight, 0) * plain) / np.maximum(weight, 1)
    # Whatever stands out from the model is put back. That keeps an ectopic beat from becoming the average one.
    return expected + _outstanding(signal - expected, fs, name)
