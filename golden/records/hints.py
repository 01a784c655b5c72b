"""What the user says about a recording, weighed against what its file says."""

import dataclasses
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgrtl.golden.errors import InputError, InputWarning, unknown_name
from ecgrtl.golden.records.limits import check_rate
from ecgrtl.golden.records.record import Record, find_lead
from ecgrtl.golden.records.units import CODES, MILLIVOLTS, known_unit

_ECG_NAME = re.compile(r"e[ck]g|^(ml)?i{1,3}$|^v[1-6]$|^av[rlf]$", re.IGNORECASE)


def note(path: Path, message: str) -> None:
    warnings.warn(f"{path.name}: {message}", InputWarning, stacklevel=2)


@dataclass(frozen=True)
class Hints:
    """`--fs`, `--unit` and `--lead`. The first two fill in what a file leaves out, and overrule it with a note."""

    fs: float | None = None
    unit: str | None = None
    lead: int | str | None = None

    def __post_init__(self) -> None:
        if self.fs is not None:
            check_rate("--fs", self.fs)
        if self.unit is not None and not known_unit(self.unit):
            raise unknown_name("unit", self.unit, [*MILLIVOLTS, CODES])

    def rate(self, path: Path, stated: float | None) -> float:
        if self.fs is None:
            if stated is None:
                raise InputError(f"{path} does not give its sampling rate; give it in hertz, as in --fs 360")
            return check_rate(path, stated)
        if stated is not None and not math.isclose(stated, self.fs, rel_tol=1e-3):
            note(path, f"the file gives {stated:g} Hz, but --fs {self.fs:g} is used")
        return float(self.fs)

    def unit_for(self, path: Path, stated: str | None) -> str | None:
        given = known_unit(self.unit or "")
        if given and stated and given != stated:
            note(path, f"the file gives values in {stated}, but --unit {given} is used")
        return given or stated

    def columns(self, path: Path, names: Sequence[str], rates: Sequence[float] = ()) -> list[int]:
        """The signals to read. A record has one rate, so where they differ it is that of the first ECG."""
        if self.lead is not None:
            return [find_lead(path.stem, names, self.lead)]
        if len(set(rates)) < 2:
            return list(range(len(names)))
        rate = rates[next((column for column, name in enumerate(names) if _ECG_NAME.search(name)), 0)]
        others = ", ".join(repr(name) for name, own in zip(names, rates, strict=True) if own != rate)
        note(path, f"signals at rates other than {rate:g} Hz are left out: {others}; --lead reads any one of them")
        return [column for column, own in enumerate(rates) if own == rate]

    def applied(self, path: Path, record: Record) -> Record:
        """For a record that already says everything about itself."""
        record = record if self.lead is None else record.select(self.lead)
        leads = tuple(dataclasses.replace(lead, unit=self.unit_for(path, lead.unit) or "") for lead in record.leads)
        return dataclasses.replace(record, fs=self.rate(path, record.fs), leads=leads)
