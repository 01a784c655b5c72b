"""WFDB records, read through the wfdb package."""

from dataclasses import dataclass
from pathlib import Path

import wfdb

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.errors import InputError
from ecgrtl.golden.records.record import Lead, Record


@dataclass(frozen=True)
class _WfdbSource:
    base: str

    def __call__(self, start: int, stop: int) -> Ints:
        try:
            return wfdb.rdrecord(self.base, sampfrom=start, sampto=stop, physical=False).d_signal
        except ValueError as error:
            raise InputError(f"cannot read the samples of {self.base}: {error}") from None


def open_wfdb(header_path: Path) -> Record:
    base = str(header_path.absolute().with_suffix(""))
    try:
        header = wfdb.rdheader(base)
    except (ValueError, IndexError) as error:
        raise InputError(f"{header_path} is not a WFDB header: {error}") from None
    leads = tuple(
        Lead(
            name=header.sig_name[n] or str(n),
            gain=header.adc_gain[n],
            baseline=header.baseline[n],
            unit=header.units[n],
            adc_bits=header.adc_res[n] or 12,
            adc_zero=header.adc_zero[n] or 0,
        )
        for n in range(header.n_sig)
    )
    return Record(header_path.stem, header.fs, leads, header.sig_len, _WfdbSource(base), header_path)
