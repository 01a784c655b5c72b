"""The methods by name, and running one over a signal of any length."""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError, unknown_name

RATES_HZ = (64, 32_768)

_BLOCK_S = 240


@dataclass(frozen=True)
class Method:
    summary: str
    function: str  #: Its place in this package. It is imported on use, so that listing the methods is quick.
    wander: tuple[str, float] | None = None  #: The wavelet and frequency with which its paper removes the baseline.


METHODS = {
    "cauchy": Method("db4 details outside a Cauchy window; removes the baseline", "thresholding.cauchy", ("db4", 0.7)),
    "db6": Method("db6 soft thresholds below 45 Hz; removes the baseline", "thresholding.db6", ("db6", 0.35)),
    "wavelet": Method("db5 soft thresholds", "thresholding.wavelet"),
    "mspca": Method("principal components of the beats, at each wavelet scale", "mspca.mspca"),
    "cumulant": Method("a filter made from a third-order cumulant", "cumulant.cumulant"),
    "itd-asmf": Method("intrinsic time-scale decomposition, then a switching mean", "components.itd_asmf"),
    "emd": Method("empirical mode decomposition; slow", "components.emd"),
    "emd-asmf": Method("the same, then a switching mean; slow", "components.emd_asmf"),
}


@dataclass(frozen=True)
class Denoiser:
    """A method at one rate. It works in blocks with margins, so time grows with length and memory does not."""

    method: str
    fs: float
    remove_baseline: bool | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown_name("denoising method", self.method, METHODS)
        if not RATES_HZ[0] <= self.fs <= RATES_HZ[1]:
            raise InputError(f"denoising needs a rate of {RATES_HZ[0]} to {RATES_HZ[1]:,} Hz, not {self.fs:g}")

    @property
    def block_length(self) -> int:
        """A power of two, so that every block has the same wavelet grid and the joins do not show."""
        return 1 << round(math.log2(_BLOCK_S * self.fs))

    @property
    def removes_baseline(self) -> bool:
        return bool(METHODS[self.method].wander) if self.remove_baseline is None else self.remove_baseline

    def without_baseline(self, signal: Floats) -> Floats:
        from ecgrtl.golden.denoise.bands import without_wander

        return without_wander(signal, self.fs, *(METHODS[self.method].wander or ("db6", 0.35)))

    def block(self, read: Callable[[int, int], Floats], length: int, start: int) -> Floats:
        """The denoised block at `start`, of a signal of `length` samples that `read` gives stretches of."""
        method, margin = METHODS[self.method], self.block_length // 8
        module, _, name = method.function.partition(".")
        function = getattr(importlib.import_module(f"{__package__}.{module}"), name)
        # A short last block reaches further back, to have as much to learn from as the others.
        first = max(start - (margin if start + self.block_length <= length else self.block_length), 0)
        signal = read(first, min(start + self.block_length + margin, length))
        level = float(np.median(signal))
        denoised = function(signal - level, self.fs) if np.ptp(signal) else signal - level
        denoised = self.without_baseline(denoised) if self.removes_baseline else denoised + level
        return denoised[start - first :][: self.block_length]


def denoise(signal: ArrayLike, fs: float, method: str, *, remove_baseline: bool | None = None) -> Floats:
    """Denoise one lead, in any unit, by one of `METHODS`.

    `cauchy` and `db6` also remove the baseline, as their papers do. `remove_baseline` decides that for any method.
    """
    denoiser, samples = Denoiser(method, fs, remove_baseline), as_signal(signal)
    starts = range(0, len(samples), denoiser.block_length)
    blocks = (denoiser.block(lambda first, last: samples[first:last], len(samples), start) for start in starts)
    return np.concatenate([np.empty(0), *blocks])
