"""From samples to the level of their energy, in integers."""

import numba
import numpy as np

from ecgrtl.golden.blocks.moving import Difference, MovingSum
from ecgrtl.golden.blocks.rails import pin_to_rails
from ecgrtl.golden.blocks.teager import Teager
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.qrs.spec import QrsSpec
from ecgrtl.golden.support.arrays import Ints

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


@numba.njit(cache=True, nogil=True)
def log2_codes(values: Ints, frac: int) -> Ints:
    """The place of the leading one, with the `frac` bits below it as the fraction. 0 gives 0.

    A double is laid out in just that way, and holds any value below 2^53 exactly.
    """
    codes = np.empty_like(values)
    dropped = (_MANTISSA_BITS - frac) & 63  # The mask tells the compiler that the shift is in range.
    for index in range(len(values)):
        double = np.float64(max(values[index], 1)).view(np.int64)
        codes[index] = (double >> dropped) - (_EXPONENT_BIAS << frac)
    return codes


class FrontEnd:
    """Gives the slope and the band-passed signal, which start together, and the level, which starts later."""

    def __init__(self, spec: QrsSpec) -> None:
        self._spec, lengths = spec, spec.lengths
        self._slope, self._lowpass = Difference(lengths.slope), MovingSum(lengths.lowpass)
        self._highpass, self._teager = Difference(lengths.highpass), Teager(lengths.lag)
        self._smoothing = MovingSum(lengths.smoothing)
        self.quantisers = [Quantiser(point) for point in spec.points]

    def __call__(self, samples: Ints) -> tuple[Ints, Ints, Ints]:
        spec = self._spec
        to_slope, to_energy = self.quantisers
        samples = pin_to_rails(samples, spec.input_format.high, 1 << spec.rail_bits)
        slope = to_slope(self._lowpass(self._slope(samples)))
        band = tap("band", self._highpass(slope), spec.band_format, "slope")
        energy = to_energy(self._teager(band), source="band")
        envelope = tap("envelope", self._smoothing(np.abs(energy)), spec.envelope_format, "energy")
        levels = tap("level", log2_codes(envelope, spec.level_frac), spec.level_format, "envelope")
        return slope[len(slope) - len(band) :], band, levels
