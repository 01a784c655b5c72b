"""Making each kind of noise, and adding it to a signal at a given SNR."""

import math
import warnings
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.records import open_record
from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError, unknown_name

RECORDED = {"bw": "recorded baseline wander", "em": "recorded electrode motion", "ma": "recorded muscle artefact"}
NOISES = {
    "white": "Gaussian, at every frequency",
    "emg": "Gaussian from 20 to 150 Hz, in bursts",
    "mains50": "50 Hz, drifting a little in amplitude and phase",
    "mains60": "60 Hz, likewise",
    "wander": "Gaussian from 0.05 to 0.5 Hz",
    **RECORDED,
}

_SHORTEST_S = 20  # Holds a period of the slowest wander.
_SNR_LIMIT_DB = 100


def _band(random: np.random.Generator, length: int, fs: float, low_hz: float, high_hz: float) -> Floats:
    """Gaussian noise of unit power between two frequencies."""
    padded = max(length, math.ceil(_SHORTEST_S * fs))
    hertz = np.fft.rfftfreq(padded, 1 / fs)
    if not (inside := (hertz >= low_hz) & (hertz <= high_hz)).any():
        raise InputError(f"a rate of {fs:g} Hz cannot hold noise above {low_hz:g} Hz")
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(padded)) * inside, padded)
    return (noise / noise.std())[:length]


def _recorded(random: np.random.Generator, length: int, fs: float, kind: str) -> Floats:
    """Take noise from a random place in a record, which is played back and forth if it is too short."""
    from scipy.signal import resample_poly  # Slow to import.

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*gives no gain")  # The noise is scaled afresh.
        record = open_record(f"nstdb/{kind}", lead=0)
    ratio = Fraction(fs / record.fs).limit_denominator(1000)
    needed = math.ceil(length / ratio) + 1
    start = int(random.integers(max(record.length - needed, 0) + 1))
    codes = record.read(start, start + needed)[:, 0].astype(np.float64)
    codes = np.pad(codes - codes.mean(), (0, needed - len(codes)), "reflect")
    return resample_poly(codes, ratio.numerator, ratio.denominator, padtype="line")[:length]


def make_noise(kind: str, length: int, fs: float, seed: int = 1) -> Floats:
    """Make `length` samples of one of `NOISES`, with unit power."""
    if kind not in NOISES:
        raise unknown_name("noise", kind, NOISES)
    random = np.random.default_rng(seed)
    if kind in RECORDED:
        noise = _recorded(random, length, fs, kind)
    elif kind == "white":
        noise = random.standard_normal(length)
    elif kind == "emg":
        noise = _band(random, length, fs, 20, 150) * np.exp(0.3 * _band(random, length, fs, 0.05, 1))
    elif kind == "wander":
        noise = _band(random, length, fs, 0.05, 0.5)
    else:
        swell, drift = (_band(random, length, fs, 0.05, 0.2) for _ in range(2))
        phase = 2 * np.pi * (int(kind.removeprefix("mains")) * np.arange(length) / fs + random.random())
        noise = (1 + 0.05 * swell) * np.sin(phase + 0.2 * drift)
    return noise / math.sqrt(np.mean(noise**2))


def add_noise(signal: ArrayLike, fs: float, kind: str, snr_db: float, seed: int = 1) -> Floats:
    """The signal plus noise that is `snr_db` below its power, taken about its mean."""
    clean = as_signal(signal)
    if not abs(snr_db) <= _SNR_LIMIT_DB:
        raise InputError(f"the SNR must be from -{_SNR_LIMIT_DB} to {_SNR_LIMIT_DB} dB, not {snr_db:g}")
    if not len(clean) or not np.ptp(clean):
        raise InputError("the signal is flat, so no noise has a given ratio to it")
    return clean + make_noise(kind, len(clean), fs, seed) * clean.std() * 10 ** (-snr_db / 20)
