"""From samples to the level of their energy, in integers."""

import numba
import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.blocks.moving import Difference, MovingSum
from ecgrtl.golden.blocks.teager import Teager
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.qrs.spec import QrsSpec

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


@numba.njit(cache=True, nogil=True)
def pin_to_rails(samples: Ints, high: int, zone: int) -> Ints:
    """A railed amplifier is still a little noisy. Without that noise it is a flat line, like any lead that is off."""
    pinned = np.empty_like(samples)
    for index in range(len(samples)):
        sample = samples[index]
        pinned[index] = high if sample > high - zone else ~high if sample < ~high + zone else sample
    return pinned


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
