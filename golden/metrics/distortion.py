"""How far a reconstruction is from its original."""

import math
from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.arrays import Floats, as_signal
from ecgrtl.golden.blocks.wavelets import filter_bank
from ecgrtl.golden.errors import InputError

BAND_WAVELET = "db4"
BAND_LEVELS = 5


@dataclass(frozen=True)
class Distortion:
    """The error ‖x − y‖ against several references. One whose reference is zero is infinite, or 0 if x = y."""

    prdn: float  #: Percent of ‖x − mean(x)‖. The headline.
    prd: float  #: Percent of ‖x − ADC zero‖.
    prd_raw: float  #: Percent of ‖x‖, with the ADC's offset left in.
    rmse: float  #: In codes.
    wwprd: float  #: Relative error of each wavelet band, weighted by its share of the magnitude. A fraction.
    wedd: float  #: The same, weighted by its share of the energy.


def energy(values: Floats) -> float:
    # Not `values @ values`: BLAS starts threads, which fight the worker processes of a sweep.
    return float(np.einsum("i,i", values, values))


def relative_error(error_energy: float, reference_energy: float) -> float:
    if not error_energy:
        return 0.0
    return math.sqrt(error_energy / reference_energy) if reference_energy else math.inf


@numba.njit(cache=True, nogil=True, fastmath=True)
def _split(line: Floats, lowpass: tuple[float, ...], highpass: tuple[float, ...], low: Floats) -> tuple[float, float]:
    """Fills `low` with one level's approximation. Returns the energy and the magnitude of its detail."""
    total = magnitude = 0.0
    for n in range(len(low)):
        smooth = detail = 0.0
        for offset in range(len(lowpass)):
            smooth += lowpass[offset] * line[2 * n + offset]
            detail += highpass[offset] * line[2 * n + offset]
        low[n] = smooth
        total, magnitude = total + detail * detail, magnitude + abs(detail)
    return total, magnitude


def _band_sizes(signal: Floats) -> Floats:
    """The energy, and the sum of magnitudes, of each band that `pywt.wavedec` would give.

    Not keeping the bands makes it several times faster, and this is most of what a sweep spends on a point.
    """
    lowpass, highpass = (taps[::-1] for taps in filter_bank(BAND_WAVELET)[:2])
    sizes = []
    for _ in range(BAND_LEVELS):
        line = np.pad(signal, (len(lowpass) - 2, len(lowpass) - 1), "symmetric")
        signal = np.empty((len(signal) + len(lowpass) - 1) // 2)
        sizes.append(_split(line, lowpass, highpass, signal))
    return np.array([*sizes, (energy(signal), np.abs(signal).sum())]).T


class Original:
    """Stored codes, prepared once for comparison with many reconstructions."""

    def __init__(self, codes: ArrayLike, adc_zero: float = 0) -> None:
        self._codes = as_signal(codes)
        if not len(self._codes):
            raise InputError("there are no samples to compare")
        centred = self._codes - self._codes.mean()
        self._reference_energies = energy(centred), energy(self._codes - adc_zero), energy(self._codes)
        # With the mean left in, the lowest band would take nearly all the weight and hide the rest.
        self._band_energy, self._band_magnitude = _band_sizes(centred)

    def distortion(self, reconstruction: ArrayLike) -> Distortion:
        """The measures for a reconstruction, which is rounded to codes first."""
        rounded = np.asarray(reconstruction)
        rounded = rounded if rounded.dtype.kind == "i" else np.rint(as_signal(rounded))
        if rounded.shape != self._codes.shape:
            raise InputError(f"cannot compare {len(self._codes)} samples with {rounded.size}")
        error = self._codes - rounded
        total = energy(error)
        prdn, prd, prd_raw = (100 * relative_error(total, reference) for reference in self._reference_energies)
        band_errors = np.array(list(map(relative_error, _band_sizes(error)[0], self._band_energy)))
        used = self._band_energy > 0
        wwprd, wedd = (
            float(np.average(band_errors[used], weights=weights[used])) if used.any() else prdn
            for weights in (self._band_magnitude, self._band_energy)
        )
        return Distortion(prdn, prd, prd_raw, math.sqrt(total / len(error)), wwprd, wedd)


def distortion(codes: ArrayLike, reconstruction: ArrayLike, adc_zero: float = 0) -> Distortion:
    """Every distortion measure of `reconstruction` against the stored `codes`."""
    return Original(codes, adc_zero).distortion(reconstruction)


def sqnr_db(reference: ArrayLike, quantised: ArrayLike) -> float:
    """The power of the float result over that of the fixed-point error. Infinite when they are equal."""
    exact, rough = as_signal(reference), as_signal(quantised)
    if exact.shape != rough.shape:
        raise InputError(f"cannot compare {len(exact)} values with {len(rough)}")
    error = relative_error(energy(exact - rough), energy(exact))
    return -20 * math.log10(error) if error else math.inf
