"""Which format a file is in, by its first bytes or its extension, and which reader takes it."""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ecgrtl.golden.records.hints import Hints
from ecgrtl.golden.records.record import Record
from ecgrtl.golden.support.errors import InputError, ToolError

MEMORY_SUFFIXES = (".hex", ".mem", ".memh", ".memb", ".vmem", ".coe", ".mif")

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class _Format:
    reader: str  #: As `module.function` within `golden`. Its libraries load only when such a file is met.
    suffixes: tuple[str, ...] = ()
    signature: bytes | None = None  #: A pattern for the start of the file.


_FORMATS = (
    _Format("records.wfdb_reader.open_wfdb", (".hea",)),
    _Format("records.edf_reader.open_edf", (".edf", ".bdf"), rb"(0 {7}|\xffBIOSEMI)[^\r\n]{160}\d\d\.\d\d\.\w\w\d\d"),
    _Format("records.mat_reader.open_mat", (".mat",), rb"MATLAB \d\.\d MAT-file"),
    _Format("ecgz.reader.open_ecgz", (".ecgz",)),  # It needs the codecs, so it is a plug-in from a higher layer.
    _Format("records.npy_reader.open_npy", (".npy",), rb"\x93NUMPY"),
    _Format("records.wav_reader.open_wav", (".wav",), rb"(RIFF|RIFX|RF64).{4}WAVE"),
    _Format("records.dicom_reader.open_dicom", (".dcm", ".dicom"), rb".{128}DICM[\x00-\x08]"),
    _Format("records.ishne_reader.open_ishne", (), rb"ISHNE1\.0"),
    _Format("records.aecg_reader.open_aecg", (), rb".*<(\w{1,20}:)?AnnotatedECG\b"),
)
_TEXT_READER = "records.text.reader.open_text"

#: Formats that are known, but not read.
_UNREAD = {
    rb".{16}SCPECG": "SCP-ECG",
    rb".*<RestingECG\b": "GE MUSE XML",
    rb".*<restingecgdata\b": "Philips Sierra XML",
    rb".*<CardiologyXML\b": "GE CardioSoft XML",
    rb".*<HealthData\b": "Apple Health's export.xml, whose ECGs are the CSV files in electrocardiograms/",
    rb"@ MFR": "MFER",
    rb"GDF \d": "GDF",
    rb"XDF:": "XDF",
    rb"TDSm": "LabVIEW TDMS",
    rb"PAR1": "Parquet",
    rb"\x89HDF": "HDF5",
    rb"SQLite format": "SQLite",
    rb"ANN  1\.0": "ISHNE annotations, which belong to an .ecg file",
    rb"ID3[\x02-\x04]|OggS\0|fLaC[\0\x80]|.{4}ftyp": "compressed audio or video",
    rb"Brain ?Vision Data Exchange": "BrainVision",
    rb"\s*:[0-9A-Fa-f]{10,}\s": "Intel HEX, whose bytes do not say how wide a sample is",
    rb"S[0-3][0-9A-F]{8,}\s+S[1-9]": "Motorola S-records, whose bytes do not say how wide a sample is",
    rb"\s*\$(date|version|timescale)\b": "a simulator's VCD",
}
_UNREAD_SUFFIXES = {".acq": "BIOPAC AcqKnowledge", ".scp": "SCP-ECG", ".mwf": "MFER", ".adicht": "LabChart"}


def _reader_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", errors="ignore").encode()
    suffix = path.suffix.lower()
    by_suffix = [each for each in _FORMATS if suffix in each.suffixes]
    by_signature = [each for each in _FORMATS if each.signature and re.match(each.signature, head, re.DOTALL)]
    # A header or an .ecgz file may quote anything, so for those the extension decides.
    if found := [each for each in by_suffix if not each.signature] or by_signature or by_suffix:
        return found[0].reader
    unread = (name for signature, name in _UNREAD.items() if re.match(signature, head, re.DOTALL))
    if name := next(unread, _UNREAD_SUFFIXES.get(suffix)):
        raise InputError(f"{path} is {name}. ecgrtl does not read that format; export the samples as EDF or CSV")
    return _TEXT_READER


def open_file(path: Path, hints: Hints) -> Record:
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty")
    module, _, function = _reader_of(path).rpartition(".")
    return getattr(importlib.import_module(f"ecgrtl.golden.{module}"), function)(path, hints)


def optional_library(name: str, path: Path, kind: str) -> ModuleType:
    """A library of the `formats` extra."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ToolError(f"{path} is {kind}, which needs {name}; get it with `pip install 'ecgrtl[formats]'`") from None
