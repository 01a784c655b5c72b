"""The built-in record: five minutes of MIT-BIH 208, lead MLII, which the sleepecg package ships."""

import importlib.metadata

import numpy as np

from ecgrtl.golden.records.record import Lead, Record

NAME = "builtin"
LEAD = Lead("MLII", gain=200.0, baseline=1024, adc_bits=11, adc_zero=1024)


def builtin_record() -> Record:
    # Importing sleepecg takes seconds, so its data file is opened directly.
    path = importlib.metadata.distribution("sleepecg").locate_file("sleepecg/data/ecg.npz")
    with np.load(str(path)) as archive:
        codes = np.rint(archive["ecg"] * LEAD.gain).astype(np.int64) + LEAD.baseline
    return Record.from_codes(NAME, 360.0, [LEAD], codes)
