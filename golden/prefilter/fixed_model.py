"""The prefilter in integers. The RTL gives these very bits."""

from typing import Any, NamedTuple

import numba
import numpy as np

from ecgrtl.golden.blocks.rails import pin_to_rails
from ecgrtl.golden.fixed.fxp import Samples, as_codes
from ecgrtl.golden.fixed.quantiser import Quantiser, rounding_terms
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.prefilter.spec import FAR_SHIFT, PrefilterSpec, Taps
from ecgrtl.golden.support.arrays import Ints

_STATE = np.dtype(
    [(name, np.int64) for name in ("primed", "previous", "flat_for", "timer", "state", "old1", "old2", "hum1", "hum2")]
)


class _Constants(NamedTuple):
    recovery: int
    state_frac: int
    leak_frac: int
    leak: int
    fast_leak: int
    far: int
    coef_frac: int
    bias: int
    to_even: int
    highest_hum: int


@numba.njit(cache=True, nogil=True)
def _filter(state: Any, samples: Ints, constants: _Constants, taps: Taps) -> tuple[Ints, Ints]:
    """The high-passed signal, and the exact sums that round to the hum."""
    passed, sums, recovery = np.empty_like(samples), np.empty_like(samples), constants.recovery
    for n in range(len(samples)):
        change = samples[n] - state.previous
        state.flat_for = state.flat_for + 1 if state.primed and change == 0 else 0
        state.state += change << (constants.state_frac + constants.leak_frac)
        if not state.primed or state.flat_for >= recovery:
            state.state = state.old1 = state.old2 = state.hum1 = state.hum2 = 0
        state.primed, state.previous = 1, samples[n]

        # The timer counts how long the baseline has been far off, and then as long again with the corner raised.
        passed[n] = signal = state.state >> constants.leak_frac
        fast = state.timer >= recovery
        state.state -= signal * (constants.fast_leak if fast else constants.leak)
        same_side = (signal < 0) == (state.old1 < 0)  # Large hum is far off too, but on both sides.
        counts = fast or (same_side and not -constants.far <= signal < constants.far)
        state.timer = (state.timer + 1) % (2 * recovery) if counts else 0

        total = taps.signal0 * signal + taps.signal1 * state.old1 + taps.signal2 * state.old2
        sums[n] = total = total + taps.hum1 * state.hum1 + taps.hum2 * state.hum2
        hum = (total + constants.bias + ((total >> constants.coef_frac) & constants.to_even)) >> constants.coef_frac
        state.old2, state.old1, state.hum2 = state.old1, signal, state.hum1
        state.hum1 = min(max(hum, ~constants.highest_hum), constants.highest_hum)
    return passed, sums


class FixedPrefilter:
    """The streaming filter. It takes integer codes or an `Fxp`, and gives one code in `spec.output_format` for each."""

    def __init__(self, spec: PrefilterSpec | None = None) -> None:
        self.spec = spec = spec or PrefilterSpec()
        self._quantisers = [Quantiser(point) for point in spec.points]
        self._state = np.zeros(1, _STATE)
        self._state["timer"] = spec.recovery
        far = 1 << (spec.input_bits - FAR_SHIFT + spec.state_frac)
        leaks = spec.leak_frac, spec.leak_code, spec.leak_code << spec.fast_octaves
        rounding = spec.coef_frac, *rounding_terms(spec.coef_frac, spec.rounding), spec.signal_format.high
        self._constants = _Constants(spec.recovery, spec.state_frac, *leaks, far, *rounding), spec.tap_codes

    @property
    def saturations(self) -> dict[str, int]:
        """How many values have not fitted so far, at each quantisation point."""
        return {quantiser.point.name: quantiser.saturations for quantiser in self._quantisers}

    def process(self, samples: Samples) -> Ints:
        spec, (to_hum, to_output) = self.spec, self._quantisers
        codes = pin_to_rails(as_codes(samples, spec.input_format), spec.input_format.high, 1 << spec.rail_bits)
        passed, sums = _filter(self._state[0], codes, *self._constants)
        tap("highpass", passed, spec.signal_format)
        return to_output(passed - to_hum(sums, source="highpass"), source="hum")
