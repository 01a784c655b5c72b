"""How well a denoiser did, by the measures of the papers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ecgrtl.golden.metrics.distortion import energy, relative_error
from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError

__all__ = ["Denoising", "measure_denoising", "snr_improvement_db"]


@dataclass(frozen=True)
class Denoising:
    """A denoiser's scores, for a clean signal x, a noisy one y and a denoiser D. RMS is in the signal's unit."""

    snr_improvement_db: float  #: ‖y − x‖ over ‖D(y) − x‖.
    rmsd: float  #: Of D(y) − x: all that is wrong with the output.
    rmse: float  #: Of D(y) − D(x): the noise that got through.
    rmsv: float  #: Of D(x) − x: the harm done to a clean signal.


def _rms(values: Floats) -> float:
    return math.sqrt(energy(values) / len(values))


def snr_improvement_db(clean: ArrayLike, noisy: ArrayLike, denoised: ArrayLike) -> float:
    """Equation 10 of Krishna and Kameswari: the power of the error before, over that after."""
    original, before, after = map(as_signal, (clean, noisy, denoised))
    if not 0 < len(original) == len(before) == len(after):
        raise InputError(f"cannot compare signals of {len(original)}, {len(before)} and {len(after)} samples")
    left = relative_error(energy(after - original), energy(before - original))
    return -20 * math.log10(left) if left else math.inf


def measure_denoising(denoiser: Callable[[Floats], Floats], clean: ArrayLike, noisy: ArrayLike) -> Denoising:
    """Run `denoiser` on both signals, and compare."""
    original = as_signal(clean)
    restored, filtered = denoiser(as_signal(noisy)), denoiser(original)
    improvement = snr_improvement_db(original, noisy, restored)
    return Denoising(improvement, _rms(restored - original), _rms(restored - filtered), _rms(filtered - original))
