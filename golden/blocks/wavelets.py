"""Wavelet filter taps, as reals and quantised."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import pywt

from ecgrtl.golden.fixed.formats import QFormat, Range

WAVELETS = tuple(pywt.wavelist(kind="discrete"))


@dataclass(frozen=True)
class Taps:
    """Quantised filter coefficients: integer codes and their format."""

    codes: tuple[int, ...]
    format: QFormat

    def sum_format(self, data: QFormat) -> QFormat:
        """The format that holds this filter's sum for any input in `data`."""
        return QFormat(data.range.filtered(self.codes).bits, data.frac + self.format.frac)


def quantise_taps(taps: Sequence[float], bits: int) -> Taps:
    """Round `taps` to `bits` bits, with as many fraction bits as the largest leaves."""
    frac = bits
    while True:
        codes = tuple(round(tap * 2.0**frac) for tap in taps)
        if Range(min(codes), max(codes)).bits <= bits:
            return Taps(codes, QFormat(bits, frac))
        frac -= 1


@cache
def filter_bank(wavelet: str) -> tuple[tuple[float, ...], ...]:
    """Low-pass and high-pass for analysis, then the same for synthesis. All four are equally long."""
    return tuple(map(tuple, pywt.Wavelet(wavelet).filter_bank))


def analysis_lowpass(wavelet: str) -> tuple[float, ...]:
    return filter_bank(wavelet)[0]


def synthesis_lowpass(wavelet: str) -> tuple[float, ...]:
    return filter_bank(wavelet)[2]
