"""The codec in floating point, where the step is all that rounds. Entropy coding loses nothing, so it is left out."""

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.blocks.wavelets import filter_bank
from ecgrtl.golden.codec.spec import APPROXIMATION_ROUNDING, DETAIL_ROUNDING, CodecSpec
from ecgrtl.golden.support.arrays import Floats, as_signal


def analyse_float(frame: Floats, spec: CodecSpec) -> list[Floats]:
    """One frame's details, finest first, then its approximation."""
    lowpass, highpass, *_ = filter_bank(spec.wavelet)
    bands = [np.pad(frame - frame[0], (0, spec.delay), "edge")]
    for _ in range(spec.levels):
        signal = bands.pop()
        bands += [np.convolve(signal, taps)[1 : len(signal) : 2] for taps in (highpass, lowpass)]
    return bands


def _synthesise(bands: list[Floats], spec: CodecSpec) -> Floats:
    *_, lowpass, highpass = filter_bank(spec.wavelet)
    *details, signal = bands
    for detail in reversed(details):
        stuffed = np.zeros((2, 2 * len(signal)))
        stuffed[:, ::2] = signal, detail[: len(signal)]
        total = np.convolve(stuffed[0], lowpass) + np.convolve(stuffed[1], highpass)
        signal = total[len(lowpass) - 2 : 2 * len(signal)]
    return signal


def round_trip_float(samples: ArrayLike, spec: CodecSpec | None = None) -> Floats:
    """The decoded signal at the spec's step, not rounded to codes."""
    spec, signal = spec or CodecSpec(), as_signal(samples).copy()
    if not spec.step:
        return signal
    offsets = [DETAIL_ROUNDING / 8] * spec.levels + [APPROXIMATION_ROUNDING / 8]
    for start in range(0, len(signal), spec.frame_length):
        frame = signal[start : start + spec.frame_length]
        bands = [
            np.sign(band) * np.floor(np.abs(band) / spec.step + offset) * spec.step
            for band, offset in zip(analyse_float(frame, spec), offsets, strict=True)
        ]
        frame[:] = _synthesise(bands, spec)[: len(frame)] + frame[0]
    return signal
