"""A made-up recording, in whole numbers so that it is the same on every machine."""

import numpy as np

from ecgrtl.golden.records import MISSING, Lead, Record


def synthetic_record(length=700):
    n = np.arange(length)
    beat = np.maximum(0, 400 - 45 * abs(n % 290 - 60)) + np.maximum(0, 70 - 2 * abs(n % 290 - 160))
    first = 1000 + beat + (n * n * 7 + n // 3) % 5 + abs(n % 900 - 450) // 9
    second = np.where((n >= 300) & (n < 310), MISSING, -beat // 2 + n * 13 % 3)
    leads = Lead("II", 200.0, 1024, "mV", 11, 1024), Lead("Ableitung µ", 0.4, -3, "uV", 12, 0)
    return Record.from_codes("synthetic", 360.0, leads, np.stack([first, second], axis=1))
