"""One frame's wavelet transform and quantiser in integers, and their inverse."""

import numpy as np

from ecgrtl.golden.blocks.fir import DecimatingFir, InterpolatingFir
from ecgrtl.golden.codec.spec import APPROXIMATION_ROUNDING, DETAIL_ROUNDING, STEP_FRAC, SYNTHESIS_FRAC, CodecSpec
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.fixed.quantiser import Quantiser, shift_right
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.support.arrays import Ints


class Transform:
    """Frames start from their first sample and end by holding their last, so neither edge is a jump."""

    def __init__(self, spec: CodecSpec) -> None:
        self._spec = spec
        self._quantisers = [Quantiser(point) for point in spec.points]

    @property
    def saturations(self) -> dict[str, int]:
        return {quantiser.point.name: quantiser.saturations for quantiser in self._quantisers}

    def analyse(self, samples: Ints) -> list[Ints]:
        """The details, finest first, then the approximation."""
        to_input, to_band = self._quantisers
        lowpass, highpass = self._spec.analysis
        centred = np.concatenate([samples, np.full(self._spec.delay, samples[-1])]) - samples[0]
        approximation, source = to_input(centred, framed=True), "input"
        details = []
        for level in range(1, self._spec.levels + 1):
            high, low = (DecimatingFir(taps.codes)(approximation) for taps in (highpass, lowpass))
            details.append(to_band(high, f"detail{level}", source, framed=True))
            approximation = to_band(low, f"approximation{level}", source, framed=True)
            source = f"approximation{level}"
        return [*details, approximation]

    def quantise(self, bands: list[Ints], step: int) -> list[Ints]:
        """Each coefficient as a whole number of steps."""
        finer = self._spec.data_format.frac - STEP_FRAC
        divisor = step << max(finer, 0)
        eighths = [DETAIL_ROUNDING] * (len(bands) - 1) + [APPROXIMATION_ROUNDING]
        names = [*(f"detail{level}" for level in range(1, len(bands))), f"approximation{len(bands) - 1}"]
        index_format = QFormat(self._spec.index_bits + 1)
        indices = []
        for name, band, rounding in zip(names, bands, eighths, strict=True):
            magnitude = (np.abs(band) << max(-finer, 0)) + ((rounding * divisor) >> 3)
            indices.append(tap(f"{name}_index", np.sign(band) * (magnitude // divisor), index_format))
        return indices

    def restore(self, indices: list[Ints], step: int, first: int, count: int) -> Ints:
        """The `count` samples that the decoder makes of a frame."""
        lowpass, highpass = self._spec.synthesis
        *details, signal = (band * step for band in indices)
        for detail in reversed(details):
            total = InterpolatingFir(lowpass)(signal) + InterpolatingFir(highpass)(detail[: len(signal)])
            signal = shift_right(total[len(lowpass) - 2 :], SYNTHESIS_FRAC, "half_up")
        word = self._spec.input_format
        return np.clip(shift_right(signal[:count], STEP_FRAC, "half_up") + first, word.low, word.high)
