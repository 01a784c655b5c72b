"""Samples of an amplifier that is saturated at one of its supply rails."""

import numba
import numpy as np

from ecgrtl.golden.support.arrays import Ints

#: A sample within 2^−shift of the input's range from either end is taken to be at that rail.
RAIL_SHIFT = 7


@numba.njit(cache=True, nogil=True)
def pin_to_rails(samples: Ints, high: int, zone: int) -> Ints:
    """Move each sample within `zone` of a rail onto that rail.

    A saturated amplifier is still a little noisy. Without that noise it is a flat line, like any lead that is off.
    """
    pinned = np.empty_like(samples)
    for index in range(len(samples)):
        sample = samples[index]
        pinned[index] = high if sample > high - zone else ~high if sample < ~high + zone else sample
    return pinned
