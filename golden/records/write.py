"""Writing a record as WFDB, EDF+, CSV, NumPy or a memory file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.csv_writer import write_csv
from ecgrtl.golden.records.edf_writer import write_edf
from ecgrtl.golden.records.formats import MEMORY_SUFFIXES
from ecgrtl.golden.records.locate import RecordLike, as_record
from ecgrtl.golden.records.memory.writer import write_memory
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.records.units import MILLIVOLTS
from ecgrtl.golden.records.wfdb_writer import signal_path, write_wfdb
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path

__all__ = ["write_record"]

_WRITERS = {".csv": write_csv, ".edf": write_edf, ".bdf": write_edf, **dict.fromkeys(MEMORY_SUFFIXES, write_memory)}


def refuse_overwrite(target: Path, inputs: Sequence[Record] | Mapping[str, Path | None]) -> None:
    """Raise if `target` is, under any name or link, an input.

    Args:
        inputs: Records, or plain files by what each is to the user, as in `{"the --config file": path}`.
    """
    if not target.exists():
        return
    if isinstance(inputs, Mapping):
        sources = list(inputs.items())
    else:
        sources = [
            (f"part of the input {each.name}", file) for each in inputs for file in (each.path, *each.companions)
        ]
    for role, source in sources:
        if source is not None and source.exists() and target.samefile(source):
            raise InputError(f"{target} is {role}; choose another name for the output")


def output_files(path: Path, records: Sequence[Record] = ()) -> list[Path]:
    """The files that `write_record` makes for `path`. Call it before long work, to refuse a bad name early."""
    if path.suffix != ".hea" and path.suffix.lower() not in (".npy", *_WRITERS):
        others = ", ".join(suffix for suffix in _WRITERS if suffix != ".csv")
        raise InputError(
            f"cannot write a record as {path.name}; end the name in .hea, .csv or .npy, or in one of {others}"
        )
    files = [path, signal_path(path)] if path.suffix == ".hea" else [path]
    for file in files:
        refuse_overwrite(file, records)
    return files


def write_record(record: RecordLike, path: str | Path, *, physical: bool = False) -> list[Path]:
    """Write a record in the format that the extension names, and return the files made.

    `.hea` is a WFDB record and `.csv` a table of physical values; both read back to the same codes. `.npy` is
    samples × leads: 32-bit codes with `MISSING`, or if `physical`, floats with NaN and voltages in millivolts.
    `.edf` and `.bdf` are EDF+ in 16 and 24 bits. `.mem`, `.hex`, `.memb`, `.coe` and `.mif` hold the ECG's codes.
    """
    record = as_record(record)
    path = Path(path)
    files = output_files(path, [record])
    if path.suffix == ".hea":
        write_wfdb(record, path)
    elif path.suffix.lower() == ".npy":
        _write_npy(record, path, physical)
    else:
        _WRITERS[path.suffix.lower()](record, path)
    return files


def _write_npy(record: Record, path: Path, physical: bool) -> None:
    dtype = "<f8" if physical else "<i4"
    header = {"descr": dtype, "fortran_order": False, "shape": (int(record.length), len(record.leads))}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for codes in record.chunks(1 << 16):
            leads = zip(record.leads, codes.T, strict=True)
            values = (lead.physical(column) * MILLIVOLTS.get(lead.unit, 1.0) for lead, column in leads)
            file.write((np.column_stack(list(values)) if physical else codes).astype(dtype).tobytes())
