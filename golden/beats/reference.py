"""The annotations that come with a WFDB record."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.beats.classes import aami_class
from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records import Record


@dataclass(frozen=True, eq=False)
class Reference:
    """The beats of one record, in order of time."""

    samples: Ints
    symbols: NDArray[np.str_]  #: As in WFDB: N, V, L and so on.
    #: The first and last sample of each episode of ventricular flutter, which scoring leaves out.
    flutter: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def classes(self) -> NDArray[np.str_]:
        """Each beat's AAMI class."""
        return aami_class(self.symbols)


def has_reference(record: Record, annotator: str = "atr") -> bool:
    return record.annotation(annotator) is not None


def _marks(record: Record, annotator: str) -> tuple[Ints, NDArray[np.str_]]:
    """Every annotation within the record's length, beat or not."""
    import wfdb  # Slow to import.

    if (contents := record.annotation(annotator)) is None:
        raise InputError(f"{record.name} has no .{annotator} annotation file beside it")
    # The record may have come from another machine, and wfdb reads only files.
    with tempfile.TemporaryDirectory(prefix="ecgrtl-") as folder:
        Path(folder, "record.atr").write_bytes(contents)
        try:
            marks = wfdb.rdann(str(Path(folder, "record")), "atr")
        except (ValueError, IndexError, KeyError, TypeError) as error:
            raise InputError(f"the .{annotator} file of {record.name} is not WFDB annotations: {error}") from None
    order = np.argsort(marks.sample, kind="stable")
    order = order[marks.sample[order] < record.length]
    return marks.sample[order].astype(np.int64), np.array(marks.symbol, dtype="U1")[order]


def read_reference(record: Record, annotator: str = "atr") -> Reference:
    """The annotated beats of `record`, as far as its length goes."""
    samples, symbols = _marks(record, annotator)
    starts, ends = samples[symbols == "["], np.append(samples[symbols == "]"], record.length)
    is_beat = aami_class(symbols) != ""
    flutter = np.column_stack([starts, ends[np.searchsorted(ends, starts)]])
    return Reference(samples[is_beat], symbols[is_beat], flutter)


def read_widths(record: Record, annotator: str = "q1c") -> tuple[Reference, Ints]:
    """The beats whose onset and end are marked, as in the QT Database, and each one's width in samples."""
    samples, symbols = _marks(record, annotator)
    bracketed = (symbols[:-2] == "(") & (aami_class(symbols[1:-1]) != "") & (symbols[2:] == ")")
    beats = np.flatnonzero(bracketed) + 1
    return Reference(samples[beats], symbols[beats]), samples[beats + 1] - samples[beats - 1]
