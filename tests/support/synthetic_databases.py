"""Small annotated records with the names of PhysioNet's, so that training and the studies run without those."""

import numpy as np
import wfdb
from typed_beats import ecg_of

from ecgrtl.golden.beats import PACED
from ecgrtl.golden.records import Lead, Record
from ecgrtl.golden.records.write import write_record

_RECORDS = (
    "100 101 102 103 104 105 106 107 109 111 116 118 121 123 124 200 205 207 208 210 212 214 215 217 219 222 228 231"
)
_RHYTHMS = dict.fromkeys(("106", "200"), "---V" * 11) | dict.fromkeys(("103", "124", "214"), "-" * 24)
_USUAL_BEAT = (
    dict.fromkeys(PACED, "/")
    | dict.fromkeys(("109", "111", "207", "214"), "L")
    | dict.fromkeys(("118", "124", "212", "231"), "R")
)


def write_annotated(header, symbols, fs=360, seed=0, annotated=True):
    """One patient, whose heart rate and size of beat come from the seed."""
    random = np.random.default_rng(seed)
    signal, peaks = ecg_of(symbols, fs, random.uniform(0.7, 0.85), random.uniform(0.9, 1.1))
    codes = np.rint(200 * (signal + random.normal(0, 0.01, len(signal)))).astype(int) + 1024
    write_record(Record.from_codes(header.stem, fs, [Lead("MLII", 200, 1024, "mV", 11, 1024)], codes), header)
    if annotated:
        wfdb.wrann(header.stem, "atr", peaks, list(symbols), write_dir=str(header.parent))
    return header


def write_databases(root):
    for name in _RECORDS.split():
        rhythm = _RHYTHMS.get(name, "------V-----A-----").replace("-", _USUAL_BEAT.get(name, "N"))
        write_annotated(root / f"mitdb/{name}.hea", rhythm, seed=int(name))
    write_annotated(root / "cdb/08730_01.hea", "N" * 12, 250, annotated=False)
    write_annotated(root / "nstdb/118e00.hea", "R" * 12)
    for name in ("16265", "16272"):
        write_annotated(root / f"nsrdb/{name}.hea", "N" * 12, 128, int(name), annotated=False)
    # With no beats in it, a study that took it for ECG would stop.
    write_record(Record.from_codes("19088", 128, [Lead("ECG1", 200)], np.zeros(1280, int)), root / "nsrdb/19088.hea")
    for seed, name in enumerate(("bw", "em", "ma")):
        noise = np.random.default_rng(seed).integers(-9, 10, 9000).cumsum()
        write_record(Record.from_codes(name, 360, [Lead("noise", 200)], noise), root / f"nstdb/{name}.hea")
