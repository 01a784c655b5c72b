"""DICOM waveforms, read through pydicom."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ecgrtl.golden.records.calibration import gain_and_baseline
from ecgrtl.golden.records.formats import optional_library
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import check_size
from ecgrtl.golden.records.record import MISSING, Lead, Record, short_name
from ecgrtl.golden.records.roles import role_of
from ecgrtl.golden.records.units import CODES, plain_unit
from ecgrtl.golden.support.errors import EcgrtlError, InputError

#: By Waveform Sample Interpretation. pydicom's own decoder takes no heed of byte order, and expands no µ-law.
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4"}


def _name(channel: Any, column: int) -> str:
    source = channel.get("ChannelSourceSequence")
    return short_name(str((source and source[0].get("CodeMeaning")) or channel.get("ChannelLabel") or column).strip())


def _names(group: Any) -> list[str]:
    return [_name(channel, column) for column, channel in enumerate(group.ChannelDefinitionSequence)]


def _rhythm_group(path: Path, groups: list[Any]) -> Any:
    """The longest multiplex group with an ECG. Others hold median beats, or other sensors."""

    def preference(group: Any) -> tuple[int, float]:
        seconds = group.NumberOfWaveformSamples / float(group.get("SamplingFrequency") or 1)
        return min(role_of([name]) for name in _names(group)), -seconds

    best = min(groups, key=preference)
    if others := [str(group.get("MultiplexGroupLabel") or "unnamed") for group in groups if group is not best]:
        note(
            path, f"the waveform {best.get('MultiplexGroupLabel') or 'with the longest ECG'} is read, and not {others}"
        )
    return best


def _lead(path: Path, group: Any, column: int, name: str, hints: Hints) -> Lead:
    channel = group.ChannelDefinitionSequence[column]
    bits = min(max(int(channel.get("WaveformBitsStored") or group.WaveformBitsAllocated), 1), 32)
    zero = 1 << (bits - 1) if group.WaveformSampleInterpretation.startswith("U") else 0
    if not (channel.get("ChannelSensitivity") and channel.get("ChannelSensitivityUnitsSequence")):
        note(path, f"{name!r} has no sensitivity, so its values are taken as ADC codes")
        return Lead(name, 1.0, 0, CODES, bits, zero)
    step = float(channel.ChannelSensitivity) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    gain, baseline = gain_and_baseline(path, name, step, float(channel.get("ChannelBaseline") or 0))
    unit = plain_unit(str(channel.ChannelSensitivityUnitsSequence[0].CodeValue))
    return Lead(name, gain, baseline, hints.unit_for(path, unit) or CODES, bits, zero)


def _open(path: Path, dataset: Any, hints: Hints) -> Record:
    if not dataset.get("WaveformSequence"):
        raise InputError(f"{path} is DICOM with no waveform, such as an image or a PDF; export the ECG as a waveform")
    group = _rhythm_group(path, list(dataset.WaveformSequence))
    count, length, encoding = (
        group.NumberOfWaveformChannels,
        group.NumberOfWaveformSamples,
        group.WaveformSampleInterpretation,
    )
    check_size(path, count, length)
    if encoding not in _SAMPLE_TYPES:
        raise InputError(f"{path} stores its samples as {encoding}, which is not read; export them as 16-bit integers")
    _, little_endian = dataset.original_encoding
    dtype = np.dtype(("<" if little_endian else ">") + _SAMPLE_TYPES[encoding])
    if len(group.WaveformData) < count * length * dtype.itemsize:
        raise InputError(f"{path} is cut short of the {length:,} samples that it declares; copy it again")
    codes = np.frombuffer(group.WaveformData, dtype, count * length).reshape(length, count).astype(np.int32)
    if padding := group.get("WaveformPaddingValue"):
        codes[codes == np.frombuffer(padding, dtype, 1)[0]] = MISSING

    names = _names(group)
    columns = hints.columns(path, names)
    leads = [_lead(path, group, column, names[column], hints) for column in columns]
    fs = hints.rate(path, float(group.get("SamplingFrequency") or 0) or None)
    return dataclasses.replace(Record.from_codes(path.stem, fs, leads, codes[:, columns]), path=path)


def open_dicom(path: Path, hints: Hints) -> Record:
    pydicom = optional_library("pydicom", path, "DICOM")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pydicom")  # About the spelling of fields that are not used here.
        try:
            return _open(path, pydicom.dcmread(path, force=True), hints)
        except EcgrtlError:
            raise
        except Exception as error:  # pydicom parses each field as it is used, and raises errors of any kind.
            raise InputError(f"{path} is cut short, or is not a DICOM waveform ({error})") from None
