"""Records as CSV: one header row, then time and physical values, which any spreadsheet or dataframe takes."""

import csv
import math
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.record import Lead, Record
from ecgrtl.golden.support.files import atomic_path

_ROWS_AT_ONCE = 1 << 16


def _decimals(per_unit: float) -> int:
    """Decimals that show every multiple of 1 / `per_unit`: exactly if a few do, else to a thousandth of one."""
    enough = max(math.ceil(math.log10(abs(per_unit))) + 3, 0)
    return next((places for places in range(enough) if (10**places / per_unit).is_integer()), enough)


def _heading(lead: Lead) -> str:
    # The brackets let the reader restore the very codes, where values alone would give only their spacing.
    scale = f"gain={float(lead.gain)!r} baseline={lead.baseline} bits={lead.adc_bits} zero={lead.adc_zero}"
    text = "".join(each if each.isprintable() else " " for each in f"{lead.name} ({lead.unit}) [{scale}]").strip()
    # A spreadsheet would run it as a formula. One set to another separator would also split it there.
    return ("'" if text[0] in "=+-@'" else "") + text.replace(";", ",")


def write_csv(record: Record, path: Path) -> None:
    headings = [f"time (s) [fs={float(record.fs)!r}]", *map(_heading, record.leads)]
    row = ",".join(f"%.{_decimals(scale)}f" for scale in (record.fs, *(lead.gain for lead in record.leads))) + "\n"
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(headings)
        start = 0
        for codes in record.chunks(_ROWS_AT_ONCE):
            seconds = np.arange(start, start + len(codes)) / record.fs
            values = np.column_stack([seconds, *map(Lead.physical, record.leads, codes.T)])
            file.write((row * len(codes) % tuple(values.ravel().tolist())).replace("nan", ""))
            start += len(codes)
