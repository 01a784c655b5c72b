import json
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference_decoder import decode_file
from synthetic import synthetic_record

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.blocks.framing import Frame
from ecgrtl.golden.compressor import compress_fixed, decompress_fixed
from ecgrtl.golden.ecgz import compress, decompress
from ecgrtl.golden.ecgz.header import MAGIC
from ecgrtl.golden.metrics import distortion
from ecgrtl.golden.records import MISSING, Lead, Record

STORED = Path(__file__).parent / "stored"
SHORT = {"frame_length": 256}
MODES = {"lossless": {"settings": SHORT}, "lossy": {"step": 6, "settings": SHORT}, "paper": {"paper": True}}


def one_lead(codes, zero=0):
    return Record.from_codes("x", 250, [Lead("I", 200.0, adc_zero=zero)], np.asarray(codes, np.int64))


def with_description(data, change):
    """The same file with its header edited, under a good checksum."""
    (size,) = struct.unpack_from("<I", data, 10)
    fields = json.loads(zlib.decompress(data[14 : 14 + size]))
    description = zlib.compress(json.dumps(change(fields) or fields).encode())
    header = data[:10] + struct.pack("<I", len(description)) + description
    return header + struct.pack("<I", zlib.crc32(header)) + data[18 + size :]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("ecgz") / "scratch.ecgz"


@pytest.mark.parametrize("mode", MODES)
def test_a_stored_file_of_version_1_opens_as_the_format_page_says(mode):
    original, path = synthetic_record(), STORED / f"v1_{mode}.ecgz"
    restored = decompress(path)
    assert (restored.name, restored.fs, restored.leads) == (original.name, original.fs, original.leads)
    assert np.array_equal(restored.read(), decode_file(path.read_bytes()))
    assert np.array_equal(restored.read() == MISSING, original.read() == MISSING)
    assert np.abs(restored.read() - original.read()).mean() <= {"lossless": 0, "lossy": 2, "paper": 5}[mode]


def test_lossless_keeps_wide_samples_and_any_pattern_of_gaps(scratch):
    rng = np.random.default_rng(0)
    codes = rng.integers(MISSING + 1, -MISSING, 70000)
    codes[:3] = codes[-2:] = codes[9000:20000] = codes[30000:50000:2] = MISSING
    summary = compress(one_lead(codes), scratch)
    assert np.array_equal(decompress(scratch).read()[:, 0], codes)
    assert np.array_equal(decompress(scratch).read(8000, 33000)[:, 0], codes[8000:33000])
    assert summary.leads[0].missing == np.count_nonzero(codes == MISSING)


@pytest.mark.parametrize("length", [1, 5, 16383, 16384, 16385, 40000])
def test_the_papers_frames_decode_to_what_the_unbroken_stream_does(scratch, ecg, length):
    compress(one_lead(ecg[:length]), scratch, paper=True)
    assert np.array_equal(decompress(scratch).read()[:, 0], decompress_fixed(compress_fixed(ecg[:length])))


@pytest.mark.parametrize(("name", "percent"), [("prdn", 6), ("prdn", 2), ("prd", 2), ("prd_raw", 0.53), ("prdn", 0)])
def test_the_bound_holds_on_every_lead_of_awkward_input(scratch, ecg, name, percent):
    rng, n = np.random.default_rng(0), 9000
    columns = [
        ecg[:n],
        ecg[:n] // 100,
        rng.integers(-2048, 2048, n),
        np.full(n, 7),
        np.arange(n) == 4000,
        ecg[:n] * 999,
    ]
    codes = np.stack(columns, axis=1) + 1024
    leads = [Lead(str(number), 200.0, adc_zero=1024) for number in range(len(columns))]
    summary = compress(Record.from_codes("x", 360, leads, codes), scratch, **{name: percent})
    for original, restored, lead in zip(codes.T, decompress(scratch).read().T, summary.leads, strict=True):
        achieved = getattr(distortion(original, restored, 1024), name)
        assert achieved <= percent
        assert achieved == pytest.approx(getattr(lead, name))
    assert getattr(summary.leads[0], name) >= 0.97 * percent
    assert summary.size == scratch.stat().st_size


def test_a_bound_that_no_step_is_worth_falls_back_to_lossless(scratch, record):
    assert compress(record.head(9000), scratch, prdn=0.01).leads[0].step == 0


@pytest.mark.parametrize(("options", "least"), [({}, 2.5), ({"prdn": 6}, 19), ({"paper": True}, 5.5)])
def test_ratios_on_the_built_in_record(scratch, record, options, least):
    summary = compress(record, scratch, **options)
    assert summary.cr == record.length * 11 / 8 / scratch.stat().st_size > least


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prdn": 5, "paper": True}, "choose one"),
        ({"prdn": -1}, "percentage"),
        ({"prd": float("nan")}, "percentage"),
        ({"settings": {"input_bits": 8}}, "needs 11 bits"),
    ],
)
def test_bad_options_leave_no_file(tmp_path, record, options, message):
    with pytest.raises(InputError, match=message):
        compress(record, tmp_path / "x.ecgz", **options)
    assert list(tmp_path.iterdir()) == []


def test_any_one_damaged_byte_is_found_and_costs_at_most_one_frame(scratch):
    data, original = (STORED / "v1_lossless.ecgz").read_bytes(), synthetic_record().read()
    frames_start = 18 + struct.unpack_from("<I", data, 10)[0]
    for offset in range(len(data)):
        scratch.write_bytes(data[:offset] + bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :])
        with pytest.raises(InputError, match="at byte" if offset >= frames_start else "header|not an .ecgz"):
            decompress(scratch)
        if offset >= frames_start and offset % 7 == 0:
            with pytest.warns(InputWarning):
                salvaged = decompress(scratch, salvage=True).read()
            assert set(salvaged[salvaged != original]) == {MISSING}
            assert np.count_nonzero(salvaged != original) <= SHORT["frame_length"]


def test_a_cut_anywhere_is_found(scratch):
    data = (STORED / "v1_lossy.ecgz").read_bytes()
    for length in range(1, len(data)):
        scratch.write_bytes(data[:length])
        with pytest.raises(InputError, match="cut short"):
            decompress(scratch)


def test_a_frame_of_the_papers_scheme_decodes_without_the_one_before(scratch, record):
    compress(record.head(40000), scratch, paper=True)
    whole, data = decompress(scratch).read(), bytearray(scratch.read_bytes())
    data[len(data) // 2] ^= 1
    scratch.write_bytes(data)
    with pytest.warns(InputWarning) as notes:
        salvaged = decompress(scratch, salvage=True).read()
    assert "samples 16384 to 32767 of lead MLII" in str(notes[1].message)
    whole[16384:32768] = MISSING
    assert np.array_equal(salvaged, whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fields: fields.update(length=10**15), "out of range"),
        (lambda fields: fields.update(length=4 * 10**9), "under 1%"),
        (lambda fields: fields.update(scheme="future"), "upgrade"),
        (lambda fields: fields["spec"].update(levels=99), "levels must be"),
        (lambda fields: fields.update(leads=[]), "0 leads"),
        (lambda fields: fields.update(fs=0), "no recording can have"),
    ],
)
def test_an_absurd_header_is_refused(scratch, change, message):
    scratch.write_bytes(with_description((STORED / "v1_lossy.ecgz").read_bytes(), change))
    with pytest.raises(InputError, match=message):
        decompress(scratch, salvage=True)


def opens_or_is_refused(path, data):
    path.write_bytes(data)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            record = decompress(path, salvage=True).head(5000)
        except InputError as error:
            return path.name in str(error)
    return record.read().shape == (record.length, len(record.leads))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


@given(st.sampled_from(list(MODES)), st.data())
def test_fuzzed_headers(scratch, mode, data):
    def change(fields):
        place = data.draw(st.sampled_from([fields, fields["spec"], fields["leads"][0]]))
        place[data.draw(st.sampled_from(sorted(place)))] = data.draw(JSON)

    assert opens_or_is_refused(scratch, with_description((STORED / f"v1_{mode}.ecgz").read_bytes(), change))


@given(st.sampled_from(list(MODES)), st.binary(max_size=300), st.binary(max_size=40))
def test_fuzzed_frames_under_good_checksums(scratch, mode, body, junk):
    data = (STORED / f"v1_{mode}.ecgz").read_bytes()
    header = data[: 18 + struct.unpack_from("<I", data, 10)[0]]
    assert opens_or_is_refused(scratch, header + Frame(0, 0, 700 if mode == "paper" else 256, body).to_bytes() + junk)
    assert opens_or_is_refused(scratch, MAGIC + junk)
