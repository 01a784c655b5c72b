"""The built-in record as other ADCs would give it."""

import numpy as np
from scipy.signal import resample_poly

from ecgrtl.golden.records import Lead, Record


def rescaled(ecg, bits, fs=360, gain=None, offset=0, seconds=8):
    """By default the signal takes the same share of the ADC's range as it does of 11 bits."""
    gain = gain or 2.0 ** (bits - 11)
    signal = resample_poly(ecg[: 360 * seconds].astype(float), fs, 360, padtype="edge")
    codes = np.rint(signal * gain + offset).astype(np.int64)
    return Record.from_codes(f"adc{bits}", fs, [Lead("II", 200 * gain, adc_bits=bits)], codes)
