"""The prefilter in floating point, with exact coefficients."""

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.prefilter.spec import FAR_SHIFT, PrefilterSpec
from ecgrtl.golden.support.arrays import Floats, as_signal


class FloatPrefilter:
    """The streaming filter. It takes samples in ADC codes, and gives one output for each."""

    def __init__(self, spec: PrefilterSpec | None = None) -> None:
        self.spec = spec = spec or PrefilterSpec()
        self._previous: float | None = None
        self._baseline = 0.0
        self._history = 0.0, 0.0, 0.0, 0.0
        self._flat_for, self._far_for, self._fast_for = 0, 0, spec.recovery

    def process(self, samples: ArrayLike) -> Floats:
        spec, signal = self.spec, as_signal(samples)
        for rail in spec.input_format.low, spec.input_format.high:
            signal = np.where(abs(signal - rail) < 2**spec.rail_bits, rail, signal)
        taps, recovery, far = spec.taps, spec.recovery, 2 ** (spec.input_bits - FAR_SHIFT)
        slow, fast = spec.leak, spec.leak * 2**spec.fast_octaves
        outputs = []
        for sample in signal.tolist():
            self._flat_for = self._flat_for + 1 if sample == self._previous else 0
            if self._previous is None or self._flat_for >= recovery:
                self._baseline, self._history = sample, (0, 0, 0, 0)
            self._previous, passed = sample, sample - self._baseline

            self._baseline += passed * (fast if self._fast_for else slow)
            stays_far = not -far <= passed < far and (passed < 0) == (self._history[0] < 0)
            self._far_for = self._far_for + 1 if stays_far and not self._fast_for else 0
            self._fast_for = recovery if self._far_for == recovery else max(self._fast_for - 1, 0)

            passed1, passed2, hum1, hum2 = self._history
            hum = taps.signal0 * passed + taps.signal1 * passed1 + taps.signal2 * passed2
            hum += taps.hum1 * hum1 + taps.hum2 * hum2
            self._history = passed, passed1, hum, hum1
            outputs.append(passed - hum)
        return np.array(outputs, float)
