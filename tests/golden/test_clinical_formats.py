"""WAV, DICOM, HL7 aECG, ISHNE and MATLAB 7.3, and the formats that are only recognised."""

import binascii
import io
import pickle
import struct
import sys
import warnings
import wave

import h5py
import numpy as np
import pydicom
import pytest
import scipy.io
from damage import assert_read_or_refused, edits
from hypothesis import given

from ecgrtl.golden import InputError, InputWarning, ToolError
from ecgrtl.golden.records import Lead, Record, open_record

pytestmark = pytest.mark.filterwarnings("ignore::ecgrtl.golden.InputWarning")

CODES = np.random.default_rng(1).integers(-600, 600, (100, 2)).astype("<i2")


def wav():
    with wave.open(buffer := io.BytesIO(), "wb") as file:
        file.setparams((2, 2, 500, 0, "NONE", ""))
        file.writeframes(CODES.tobytes())
    return buffer.getvalue()


def ishne():
    header = bytearray(522 + 6)
    struct.pack_into("<8sHiiii", header, 0, b"ISHNE1.0", 0, 6, len(CODES), 522, 528)
    for offset, values in {156: (2, 6, 8), 206: (2500, 2500), 272: (500,)}.items():
        struct.pack_into(f"<{len(values)}h", header, offset, *values)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return bytes(header) + CODES.tobytes()


def aecg():
    def series(tag, codes):
        sequences = ['<code code="TIME_ABSOLUTE"/><value><increment value="0.002" unit="s"/></value>'] + [
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0" unit="uV"/><scale value="2.5" unit="uV"/>'
            f"<digits>{' '.join(map(str, lead))}</digits></value>"
            for name, lead in zip(["II", "AVR"], codes.T, strict=True)
        ]
        components = "".join(f"<component><sequence>{each}</sequence></component>" for each in sequences)
        return f"<{tag}><component><sequenceSet>{components}</sequenceSet></component></{tag}>"

    body = series("derivedSeries", CODES[:5]) + series("series", CODES)
    return f'<?xml version="1.0"?><AnnotatedECG xmlns="urn:hl7-org:v3">{body}</AnnotatedECG>'.encode()


def dicom():
    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    def group(codes):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity="1.25",
                ChannelSensitivityCorrectionFactor="2",
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead II", "Lead aVR")
        ]
        return item(
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(codes),
            SamplingFrequency="500",
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=codes.tobytes(),
        )

    groups = [group(CODES[:5]), group(CODES)]
    dataset = item(SOPClassUID=pydicom.uid.GeneralECGWaveformStorage, SOPInstanceUID="1.2.3", WaveformSequence=groups)
    dataset.save_as(buffer := io.BytesIO(), implicit_vr=True, little_endian=True, enforce_file_format=True)
    return buffer.getvalue()


FILES = {"sound.wav": wav(), "holter.ecg": ishne(), "trial.xml": aecg(), "IM0001": dicom()}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_samples(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    record = pickle.loads(pickle.dumps(open_record(tmp_path / name)))
    assert (record.fs, np.concatenate(list(record.chunks(33))).tolist()) == (500, CODES.tolist())
    assert np.array_equal(open_record(tmp_path / name, lead=1).read(), CODES[:, 1:])
    if name != "sound.wav":
        steps_uv = [{"mV": 1e3, "uV": 1}[lead.unit] / lead.gain for lead in record.leads]
        assert ([lead.name for lead in record.leads], steps_uv) == (["II", "aVR"], [2.5, 2.5])


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"holter.ecg"}))
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name][:-50])
    with pytest.raises(InputError, match="cut short"):
        open_record(tmp_path / name)


@pytest.mark.parametrize("name", FILES)
@given(changes=edits([b"", b"\0", b"\xff\x7f", b"9", b"-", b"e99", b'"'], 800))
def test_any_damage_is_read_or_refused(tmp_path, name, changes):
    assert_read_or_refused(tmp_path / name, FILES[name], changes)


def test_an_ishne_header_is_checked(tmp_path):
    (path := tmp_path / "a.ecg").write_bytes(ishne())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        open_record(path)
    path.write_bytes(ishne()[:30] + b"A" + ishne()[31:])
    with pytest.warns(InputWarning, match="checksum"):
        open_record(path)


@pytest.mark.parametrize("kept", [len(CODES) // 2, len(CODES) - 3])
def test_an_ishne_file_that_is_cut_short_is_read_with_a_note(tmp_path, kept):
    (tmp_path / "a.ecg").write_bytes(ishne()[: -2 * CODES[kept:].size])
    with pytest.warns(InputWarning, match="cut short"):
        assert open_record(tmp_path / "a.ecg").length == kept


@pytest.mark.parametrize("name", ["aVF, augmented voltage, foot", "Lead aVF", "ECG aVF", "Lead aVF (Goldberger)"])
def test_a_standard_name_answers_to_its_short_form(name):
    record = Record.from_codes("a", 500, [Lead("Lead I", 200), Lead(name, 200)], CODES)
    assert record.select("avf").leads[0].name == name


def test_a_matlab_struct_with_the_fields_of_a_wfdb_header(tmp_path):
    header = {"freq": 250, "desc": np.array(["MLII", "V5  "]), "gain": [200, 100], "adczero": [5, 5], "units": "mV"}
    scipy.io.savemat(tmp_path / "a.mat", {"signal": CODES, "header": header, "notch": {"freq": 50}})
    record = open_record(tmp_path / "a.mat", lead="v5")
    assert (record.fs, record.leads[0].gain) == (250, 100)
    assert np.array_equal(record.read()[:, 0], CODES[:, 1])


def test_xml_entities_are_never_expanded(tmp_path):
    (tmp_path / "a.xml").write_bytes(aecg().replace(b"?>", b'?><!DOCTYPE a [<!ENTITY e "1">]>').replace(b"2.5", b"&e;"))
    with pytest.raises(InputError, match="entities"):
        open_record(tmp_path / "a.xml")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "a.dcm").write_bytes(FILES["IM0001"])
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(ToolError, match=r"ecgrtl\[formats\]"):
        open_record(tmp_path / "a.dcm")


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["ECG/data"], file["ECG/fs"] = CODES.T / 200, [[500.0]]
        for name in ("II", "V1"):
            file[f"#refs#/{name}"] = np.array([list(name.encode())], np.uint16).T
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["ECG/labels"] = np.array([[file["#refs#/II"].ref, file["#refs#/V1"].ref]], h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    record = open_record(path)
    assert (record.fs, [lead.name for lead in record.leads]) == (500, ["II", "V1"])
    assert np.array_equal(record.read(), CODES)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.bin", bytes(16) + b"SCPECG", "SCP-ECG"),
        ("a.xml", b'<?xml version="1.0"?>\n<RestingECG>', "GE MUSE"),
        ("a.acq", bytes(9), "AcqKnowledge"),
        ("a.json", b'{"fs": 500, "ecg": [1, 2, 3]}', "JSON"),
    ],
)
def test_formats_that_are_not_read_are_named(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{kind}.*not read"):
        open_record(tmp_path / name)
