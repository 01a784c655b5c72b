"""How far a reconstruction is from its original."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numba
import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.blocks.wavelets import filter_bank
from ecgrtl.golden.support.arrays import Floats, Ints, as_signal
from ecgrtl.golden.support.errors import InputError

BAND_WAVELET = "db4"
BAND_LEVELS = 5

#: How far the filters of that wavelet reach before the start of a signal. They reach one further past its end.
_MARGIN = len(filter_bank(BAND_WAVELET)[0]) - 2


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


@numba.njit(cache=True, nogil=True, fastmath=True)
def _subtract(codes: Floats, decoded: Floats | Ints, scale: float, offset: float, error: Floats) -> float:
    """Fills `error` with `codes` less `decoded` × `scale` + `offset`, and returns its energy."""
    total = 0.0
    for n in range(len(decoded)):
        error[n] = value = codes[n] - (decoded[n] * scale + offset)
        total += value * value
    return total


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def _energies(exact: Floats, rough: Floats) -> tuple[float, float]:
    """The energy of the difference, and that of `exact`."""
    error = total = 0.0
    for n in range(len(exact)):
        error, total = error + (exact[n] - rough[n]) ** 2, total + exact[n] ** 2
    return error, total


def _with_margins(length: int) -> tuple[Floats, Floats]:
    """Room for a signal and its reflections at both ends, and the part of it that is for the signal."""
    line = np.empty(length + 2 * _MARGIN + 1)
    return line, line[_MARGIN : _MARGIN + length]


def _room_for_levels(length: int) -> list[tuple[Floats, Floats]]:
    """The arrays of `_with_margins` for a signal, and for its approximation at each level."""
    lengths = accumulate(range(BAND_LEVELS), lambda finer, _: (finer + _MARGIN + 1) // 2, initial=length)
    return list(map(_with_margins, lengths))


def _band_sizes(levels: Sequence[tuple[Floats, Floats]]) -> Floats:
    """The energy, and the sum of magnitudes, of each band that `pywt.wavedec` would give for the first of `levels`.

    Neither keeping the bands nor copying them makes it several times faster, and a sweep runs it for every point.
    """
    lowpass, highpass = (taps[::-1] for taps in filter_bank(BAND_WAVELET)[:2])
    sizes = []
    for (line, signal), (_, coarser) in pairwise(levels):
        if len(signal) > _MARGIN:
            line[:_MARGIN], line[-_MARGIN - 1 :] = signal[:_MARGIN][::-1], signal[-_MARGIN - 1 :][::-1]
        else:
            line = np.pad(signal, (_MARGIN, _MARGIN + 1), "symmetric")
        sizes.append(_split(line, lowpass, highpass, coarser))
    return np.array([*sizes, (energy(coarser), np.abs(coarser).sum())]).T


class Original:
    """Stored codes, prepared once for comparison with many reconstructions. Each thread needs its own."""

    def __init__(self, codes: ArrayLike, adc_zero: float = 0) -> None:
        self._codes = as_signal(codes)
        if not len(self._codes):
            raise InputError("there are no samples to compare")
        self._levels = _room_for_levels(
            len(self._codes)
        )  # Fresh memory for each comparison would cost more than its sums.
        _, centred = self._levels[0]
        np.subtract(self._codes, self._codes.mean(), out=centred)
        self._reference_energies = energy(centred), energy(self._codes - adc_zero), energy(self._codes)
        # With the mean left in, the lowest band would take nearly all the weight and hide the rest.
        self._band_energy, self._band_magnitude = _band_sizes(self._levels)

    def distortion(self, reconstruction: ArrayLike) -> Distortion:
        """The measures for a reconstruction, which is rounded to codes first."""
        rounded = np.asarray(reconstruction)
        rounded = rounded if rounded.dtype.kind == "i" else np.rint(as_signal(rounded))
        if rounded.shape != self._codes.shape:
            raise InputError(f"cannot compare {len(self._codes)} samples with {rounded.size}")
        return self.distortion_of_pieces([rounded])

    def distortion_of_pieces(self, pieces: Iterable[Floats | Ints], scale: int = 1, offset: int = 0) -> Distortion:
        """Measure the distortion of whole numbers that come in pieces, and become codes by `scale`, then `offset`."""
        _, error = self._levels[0]
        total, start = 0.0, 0
        for piece in pieces:
            if start + len(piece) <= len(error):
                total += _subtract(self._codes[start:], piece, float(scale), float(offset), error[start:])
            start += len(piece)
        if start != len(error):
            raise InputError(f"cannot compare {len(error)} samples with {start}")
        prdn, prd, prd_raw = (100 * relative_error(total, reference) for reference in self._reference_energies)
        band_errors = np.array(list(map(relative_error, _band_sizes(self._levels)[0], self._band_energy)))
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
    exact, rough = np.asarray(reference, np.float64), np.asarray(quantised, np.float64)
    if exact.ndim != 1 or exact.shape != rough.shape:
        raise InputError(f"cannot compare {len(as_signal(exact))} values with {len(as_signal(rough))}")
    error = relative_error(*as_signal(_energies(exact, rough)))  # Any NaN or infinity shows in the energies.
    return -20 * math.log10(error) if error else math.inf
