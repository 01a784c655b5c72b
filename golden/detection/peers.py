"""Other detectors, to score beside ours. Both see the whole record at once, and neither is causal."""

import warnings
from collections.abc import Callable

import numpy as np

from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.records.units import MILLIVOLTS
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputWarning


def _sleepecg(millivolts: Floats, fs: float) -> Ints:
    from sleepecg import detect_heartbeats  # Slow to import.

    return detect_heartbeats(millivolts, fs)


def _xqrs(millivolts: Floats, fs: float) -> Ints:
    from wfdb.processing import xqrs_detect  # Slow to import.

    return xqrs_detect(millivolts, fs, verbose=False)


PEERS: dict[str, Callable[[Floats, float], Ints]] = {"sleepecg": _sleepecg, "xqrs": _xqrs}


def peer_beats(name: str, lead: CoreInput) -> Ints:
    record, channel = lead.record, lead.record.leads[0]
    millivolts = channel.physical(lead.samples(lead.needed_bits) + channel.adc_zero) * MILLIVOLTS.get(channel.unit, 1)
    try:
        return np.sort(PEERS[name](millivolts, record.fs)).astype(np.int64)
    except (ValueError, IndexError) as error:
        warnings.warn(f"{name} found no beats in {record.name}: {error}", InputWarning, stacklevel=1)
        return np.empty(0, np.int64)
