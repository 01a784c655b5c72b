"""What the user says about a recording, weighed against what its file says."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from ecgrtl.golden.records.limits import check_rate
from ecgrtl.golden.records.record import Aliases, Lead, Record, find_lead
from ecgrtl.golden.records.roles import Role, role_of
from ecgrtl.golden.records.units import CODES, MILLIVOLTS, known_unit
from ecgrtl.golden.support.errors import InputError, InputWarning, unknown_name

RADICES = (2, 8, 10, 16)
_GAINS = 1e-3, 1e9


def note(path: Path, message: str) -> None:
    warnings.warn(f"{path.name}: {message}", InputWarning, stacklevel=2)


@dataclass(frozen=True)
class Hints:
    """The options of `open_records`. They fill in what a file leaves out, and overrule it with a note."""

    fs: float | None = None
    unit: str | None = None
    lead: int | str | None = None
    adc_bits: int | None = None
    radix: int | None = None
    signed: bool | None = None
    gain: float | None = None

    def __post_init__(self) -> None:
        if self.adc_bits is not None and self.adc_bits not in range(1, 33):
            raise InputError(f"--adc-bits is a whole number from 1 to 32, not {self.adc_bits}")
        if self.radix is not None and self.radix not in RADICES:
            raise InputError(f"--radix is 2, 8, 10 or 16, not {self.radix}")
        if self.gain is not None and not _GAINS[0] <= self.gain <= _GAINS[1]:
            raise InputError(f"--gain is in ADC codes per mV, from {_GAINS[0]:g} to {_GAINS[1]:g}, not {self.gain:g}")
        if self.gain is not None and known_unit(self.unit or CODES) != CODES:
            raise InputError("--gain is for ADC codes, and --unit says that the values are none; give only one")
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

    def only_rate(self, path: Path, rates: Sequence[float]) -> float | None:
        """The one rate that a file gives, if it gives any. Where it gives several, `fs` has to choose."""
        if all(math.isclose(rate, rates[0], rel_tol=1e-2) for rate in rates[1:]):
            return rates[0] if rates else None
        if self.fs is None:
            listed = " and ".join(dict.fromkeys(f"{rate:g}" for rate in rates[:10]))
            raise InputError(f"{path} gives rates of {listed} Hz; choose that of the ECG with --fs")
        return None

    def unit_for(self, path: Path, stated: str | None) -> str | None:
        given = known_unit(self.unit or "")
        if given and stated and given != stated:
            note(path, f"the file gives values in {stated}, but --unit {given} is used")
        return given or stated or (CODES if self.gain else None)

    def columns(
        self,
        path: Path,
        names: Sequence[str],
        rates: Sequence[float] = (),
        units: Sequence[str] = (),
        aliases: Aliases | None = None,
    ) -> list[int]:
        """The signals to read. A record has one rate, so where they differ it is that of the first ECG."""
        aliases = aliases or {}
        if self.lead is not None:
            return [find_lead(path.stem, names, self.lead, aliases)]
        if len(set(rates)) < 2:
            return list(range(len(names)))
        roles = [role_of([name, *aliases.get(name, ())], unit) for name, unit in zip_longest(names, units)]
        rate = rates[roles.index(min(roles))]
        others = ", ".join(repr(name) for name, own in zip(names, rates, strict=True) if own != rate)
        note(path, f"signals at rates other than {rate:g} Hz are left out: {others}; --lead reads any one of them")
        return [column for column, own in enumerate(rates) if own == rate]

    def applied(self, path: Path, record: Record) -> Record:
        """The record with the lead, unit and rate of the options. It is for files that state all three themselves."""
        record = record if self.lead is None else record.select(self.lead)
        leads = tuple(dataclasses.replace(lead, unit=self.unit_for(path, lead.unit) or "") for lead in record.leads)
        return dataclasses.replace(record, fs=self.rate(path, record.fs), leads=leads)

    def with_gain(self, path: Path, record: Record) -> Record:
        """The record with `gain` codes per millivolt in every lead that may be an ECG. Its codes stay as they are."""

        def calibrated(lead: Lead) -> Lead:
            if (
                not self.gain
                or role_of([lead.name, *record.aliases.get(lead.name, ())], lead.unit) >= Role.OTHER_SENSOR
            ):
                return lead
            if lead.unit not in MILLIVOLTS:
                baseline = lead.baseline or lead.adc_zero
                return dataclasses.replace(lead, gain=self.gain * lead.gain, baseline=baseline, unit="mV")
            if not math.isclose(stated := lead.gain / MILLIVOLTS[lead.unit], self.gain):
                note(path, f"{lead.name!r} has {stated:g} codes per mV, but --gain {self.gain:g} is used")
            return dataclasses.replace(lead, gain=self.gain, unit="mV")

        return dataclasses.replace(record, leads=tuple(map(calibrated, record.leads)))

    def with_resolution(self, path: Path, record: Record) -> Record:
        """The record with `adc_bits` as the resolution of every lead. Its codes stay as they are."""
        if self.adc_bits is None:
            return record
        stated = sorted({lead.adc_bits for lead in record.leads} - {self.adc_bits})
        if stated and not record.bits_inferred:
            note(path, f"the file gives {' and '.join(map(str, stated))} bits, but --adc-bits {self.adc_bits} is used")
        leads = tuple(dataclasses.replace(lead, adc_bits=int(self.adc_bits)) for lead in record.leads)
        return dataclasses.replace(record, leads=leads, bits_inferred=False)
