"""One frame's wavelet transform and quantiser in integers, and their inverse."""

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.blocks.fir import DecimatingFir, InterpolatingFir
from ecgrtl.golden.codec.spec import APPROXIMATION_ROUNDING, DETAIL_ROUNDING, STEP_FRAC, SYNTHESIS_FRAC, CodecSpec
from ecgrtl.golden.fixed.quantiser import Quantiser, shift_right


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
        approximation = to_input(np.concatenate([samples, np.full(self._spec.delay, samples[-1])]) - samples[0])
        details = []
        for _ in range(self._spec.levels):
            details.append(to_band(DecimatingFir(highpass.codes)(approximation)))
            approximation = to_band(DecimatingFir(lowpass.codes)(approximation))
        return [*details, approximation]

    def quantise(self, bands: list[Ints], step: int) -> list[Ints]:
        """Each coefficient as a whole number of steps."""
        finer = self._spec.data_format.frac - STEP_FRAC
        divisor = step << max(finer, 0)
        eighths = [DETAIL_ROUNDING] * (len(bands) - 1) + [APPROXIMATION_ROUNDING]
        return [
            np.sign(band) * (((np.abs(band) << max(-finer, 0)) + ((rounding * divisor) >> 3)) // divisor)
            for band, rounding in zip(bands, eighths, strict=True)
        ]

    def restore(self, indices: list[Ints], step: int, first: int, count: int) -> Ints:
        """The `count` samples that the decoder makes of a frame."""
        lowpass, highpass = self._spec.synthesis
        *details, signal = (band * step for band in indices)
        for detail in reversed(details):
            total = InterpolatingFir(lowpass)(signal) + InterpolatingFir(highpass)(detail[: len(signal)])
            signal = shift_right(total[len(lowpass) - 2 :], SYNTHESIS_FRAC, "half_up")
        word = self._spec.input_format
        return np.clip(shift_right(signal[:count], STEP_FRAC, "half_up") + first, word.low, word.high)
