"""The binary formats, against files that their own libraries write; and the writers, against those readers."""

import contextlib
import csv
import pickle
import warnings

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.records import MISSING, Lead, Record, open_record, open_records
from ecgrtl.golden.records.write import refuse_overwrite, write_record

pytestmark = pytest.mark.filterwarnings("ignore::ecgrtl.golden.InputWarning")

CODES = np.random.default_rng(1).integers(-60, 60, (1001, 2))
LEADS = (Lead("MLII", 200.0, 24, "mV", 8, 3), Lead("V5", 0.327, -7, "uV", 8, 0))
INFO = """val has 2 rows (signals) and 1001 columns (samples/signal)
Sampling frequency: 128 Hz  Sampling interval: 0.0078125 sec
Row\tSignal\tGain\tBase\tUnits
1\tECG 1\t200\t5\tmV
2\tECG 2\t100\t0\tmV
"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_chunks(record):
    """The samples as a worker process would read them."""
    return np.concatenate(list(pickle.loads(pickle.dumps(record)).chunks(335)))


def write_wfdb(name, codes=CODES, fmt="16", names=("MLII", "V5"), gain=200):
    count = codes.shape[1]
    wfdb.wrsamp(
        name,
        360,
        ["mV"] * count,
        list(names),
        None,
        codes,
        fmt=[fmt] * count,
        adc_gain=[gain] * count,
        baseline=[0] * count,
    )


def write_edf(path, kind=edfio.Edf, signal=edfio.EdfSignal, **options):
    digital = {"physical_range": (-5.12, 5.115), "digital_range": (-1024, 1023), "physical_dimension": "mV"}
    signals = [
        signal(np.zeros(100), 25, label="Resp", **digital),
        signal(CODES[:1000, 0] / 200, 250, label="ECG", **digital),
    ]
    kind(signals, **options).write(path)
    return path


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "508", "516", "524"])
def test_wfdb_formats_with_a_missing_sample(fmt):
    stored, expected = CODES.copy(), CODES.copy()
    stored[7, 1], expected[7, 1] = -(1 << {"80": 8, "212": 12}.get(fmt, int(fmt) % 100) - 1), MISSING
    write_wfdb("a", stored, fmt)
    assert np.array_equal(in_chunks(open_record("a")), expected)


def pack_ten_bits(codes, fmt):
    first, second, third = (codes[:999] & 0x3FF).reshape(-1, 3).T
    if fmt == 311:
        return (first | second << 10 | third << 20).astype("<u4")
    return np.column_stack([first << 1 | (third & 31) << 11, second << 1 | (third >> 5) << 11]).astype("<u2")


@pytest.mark.parametrize(
    ("fmt", "pack"),
    [
        (8, lambda codes: np.diff(codes, prepend=codes[0]).astype("i1")),
        (61, lambda codes: codes.astype(">i2")),
        (160, lambda codes: (codes + 32768).astype("<u2")),
        (310, lambda codes: pack_ten_bits(codes, 310)),
        (311, lambda codes: pack_ten_bits(codes, 311)),
    ],
)
@pytest.mark.parametrize("length", ["999", ""])
def test_wfdb_formats_that_the_package_cannot_write(tmp_path, fmt, pack, length):
    codes = CODES[:999, 0]
    pack(codes).tofile("a.dat")
    (tmp_path / "a.hea").write_text(
        f"a 1 250/360 {length}\na.dat {fmt} 0/µV 10 0 {codes[0]} 0 0 Ableitung Ü\n", "utf-8"
    )
    with pytest.warns(InputWarning, match="no gain"):
        record = open_record("a.dat")
    assert (record.fs, record.leads) == (250, (Lead("Ableitung Ü", 200, 0, "uV", 10),))
    assert np.array_equal(in_chunks(record)[:, 0], codes)


def test_wfdb_signals_at_two_rates(tmp_path):
    frames = CODES.ravel()[:1500].reshape(-1, 3)
    frames.astype("<i2").tofile("a.dat")
    (tmp_path / "a.hea").write_text("a 2 125 500\na.dat 16 10 12 0 0 0 0 Resp\na.dat 16x2 200 12 0 0 0 0 II\n")
    with pytest.warns(InputWarning, match="left out: 'Resp'"):
        ecg = open_record("a.hea")
    assert (ecg.fs, open_record("a", lead="resp").fs) == (250, 125)
    assert np.array_equal(in_chunks(ecg)[:, 0], frames[:, 1:].ravel())


def test_wfdb_segments_with_gaps_and_other_leads_and_gains(tmp_path):
    write_wfdb("one")
    write_wfdb("two", CODES[:, :1], "212", ["V5"], gain=100)
    (tmp_path / "plan.hea").write_text("plan 2 360 0\n~ 0 200/mV 12 0 0 0 0 MLII\n~ 0 200/mV 12 0 0 0 0 V5\n")
    (tmp_path / "all.hea").write_text("all/4 2 360 2052\nplan 0\none 1001\n~ 50\ntwo 1001\n")
    expected = np.full((2052, 2), MISSING)
    expected[:1001], expected[1051:, 1] = CODES, 2 * CODES[:, 0]
    (record,) = open_records([tmp_path])
    assert np.array_equal(in_chunks(record), expected)
    with pytest.raises(InputError, match="part of the input"):
        refuse_overwrite(tmp_path / "two.dat", [record])

    (tmp_path / "twice.hea").write_text("twice/2 2 360 2002\none 1001\none 1001\n")
    assert np.array_equal(in_chunks(open_record("twice", lead=1)), np.tile(CODES[:, 1:], (2, 1)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1001", "2000", "cut short: it holds 1,001"),
        ("1001", "9" * 20, "the limit is"),
        ("a 2", "a 3", "declares 3 signals"),
        ("a 2", "a 1", "declares 1 signals but describes 2"),
        ("360", "360,5", "line 1"),
        ("360", "99999999", "--fs"),
        (" 200", " 200,5", "line 2"),
        ("dat 16", "dat 17", "no storage format 17"),
        ("a.dat", "b.dat", "needs b.dat"),
        ("a.dat", "../a.dat", "line 2"),
    ],
)
def test_wrong_wfdb_headers(tmp_path, old, new, message):
    write_wfdb("a")
    (tmp_path / "a.hea").write_text((tmp_path / "a.hea").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_record("a")


@pytest.mark.parametrize(("kind", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf_takes_the_rate_of_its_ecg(tmp_path, kind, signal):
    path = write_edf(tmp_path / "a.EDF", kind, signal, annotations=[edfio.EdfAnnotation(1, None, "cough")])
    record = open_record(path)
    assert (record.fs, record.leads) == (250, (Lead("ECG", 200, 0, "mV", 11, 0),))
    assert np.array_equal(in_chunks(record), CODES[:1000, :1])
    assert open_record(path, lead=0).fs == 25


def test_an_interrupted_edf_has_missing_samples(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+5\x14\x14"))
    assert np.array_equal(in_chunks(open_record(path))[:, 0], np.insert(CODES[:1000, 0], 750, [MISSING] * 500))


def test_matlab_exports(tmp_path):
    scipy.io.savemat("am.mat", {"val": CODES.T.astype(np.int16)}, format="4")
    (tmp_path / "am.info").write_text(INFO, "utf-16")
    record = open_record("a")
    assert (record.fs, record.leads[0].name, record.leads[0].baseline, record.leads[1].gain) == (128, "ECG 1", 5, 100)
    assert np.array_equal(in_chunks(record), CODES)

    (tmp_path / "am.hea").write_text("am 2 500 1001\n" + "am.mat 16+24 1000/mV 16 0 0 0 0 I\n" * 2)
    assert open_record("am.mat").fs == 500
    assert np.array_equal(in_chunks(open_record("am.mat")), CODES)

    scipy.io.savemat("own.mat", {"lead2": CODES[:, 0] / 200, "Fs": 250})
    assert (open_record("own.mat").fs, open_record("own.mat").leads[0].gain) == (250, 200)


@pytest.mark.parametrize(
    "array", [CODES, CODES.T, np.asfortranarray(CODES), CODES.astype(">i2"), CODES / 327.68, np.float32(CODES / 200)]
)
def test_npy_in_any_order_and_type(array):
    np.save("a.npy", array)
    assert np.array_equal(in_chunks(open_record("a.npy", fs=360)), CODES)


@pytest.mark.parametrize(
    "array", [np.array([{}]), np.zeros((2, 2, 2)), np.zeros(0), np.array([1, np.inf]), np.array(["a"])]
)
def test_npy_that_is_no_recording(array):
    np.save("a.npy", array)
    with pytest.raises(InputError, match=r"a\.npy"):
        open_record("a.npy", fs=360)


@pytest.mark.parametrize("name", ["a.edf", "a.npy", "a.mat"])
@given(cut=st.floats(0, 0.99), at=st.integers(0, 900), byte=st.sampled_from(b"0 9-.x\xff"))
def test_cut_and_damaged_files(tmp_path, name, cut, at, byte):
    write_edf(tmp_path / "a.edf")
    np.save("a.npy", CODES)
    scipy.io.savemat("a.mat", {"ecg": CODES}, do_compression=True)
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(cut * len(whole))])
    with pytest.raises(InputError, match=name):
        open_record(name, fs=360)
    (tmp_path / name).write_bytes(whole[:at] + bytes([byte]) + whole[at + 1 :])
    with contextlib.suppress(InputError):
        open_record(name, fs=360).read()


@pytest.mark.parametrize(("scale", "fmt"), [(1, "80"), (30, "212"), (500, "16"), (1 << 16, "24"), (1 << 24, "32")])
@pytest.mark.parametrize("leads", [1, 2])
def test_written_records_read_back_the_same(tmp_path, scale, fmt, leads):
    codes = CODES[:, :leads] * scale
    codes[0, 0] = codes[500] = MISSING
    record = Record.from_codes("a", 499.95, LEADS[:leads], codes)
    for name in ("out [1]/b.hea", "b.csv"):
        back = open_record(write_record(record, tmp_path / name)[0])
        assert (back.fs, back.leads) == (record.fs, record.leads)
        assert np.array_equal(back.read(), codes)

    write_record(record, tmp_path / "c.hea")
    outside = wfdb.rdrecord("c", physical=False)
    assert (outside.fmt[0], [each % 65536 for each in outside.checksum]) == (fmt, outside.calc_checksum())
    write_record(record, tmp_path / "c.npy")
    assert np.array_equal(np.load("c.npy"), codes)
    write_record(record, tmp_path / "c.npy", physical=True)
    np.testing.assert_allclose(np.load("c.npy"), wfdb.rdrecord("c").p_signal * [1, 1e-3][:leads])


@pytest.mark.parametrize("name", ["=1+1", "@A1", '-a,"b"', "time", "sample", "fs=9", "'V1", "1", "a (b) [c]"])
def test_names_stay_text_in_a_spreadsheet(tmp_path, name):
    write_record(Record.from_codes("a", 360, [Lead(name, 200)], CODES[:, 0]), tmp_path / "a.csv")
    assert next(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1][0] not in "=+-@"
    assert open_record("a.csv").leads == (Lead(name, 200),)


def test_a_write_never_harms_the_input_or_leaves_half_a_file(tmp_path):
    write_wfdb("a")
    (tmp_path / "link.dat").symlink_to("a.dat")
    before = sorted(tmp_path.iterdir())
    for name, message in [("a.hea", "input"), ("link.hea", "input"), ("a b.hea", "a_b.hea"), ("a.wav", ".npy")]:
        with pytest.raises(InputError, match=message):
            write_record(open_record("a"), tmp_path / name)
    for name in ("b.hea", "b.csv", "b.npy"):
        with pytest.raises(ZeroDivisionError):
            write_record(Record("a", 360, LEADS, 10, lambda *_: 1 / 0), tmp_path / name)
    assert sorted(tmp_path.iterdir()) == before


def test_unknown_records_and_leads():
    with pytest.raises(InputError, match="ecgrtl fetch mitdb"):
        open_record("mitdb/100")
    with pytest.raises(InputError, match="Choose from: MLII, 0"):
        open_record(lead="V9")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a 2 360 1001", "a.mat 2 360 1001 05-May-2020 09:00:00"),
        ("a 2 360 1001", "mitdb/100 2 3.6E+2/90(3) 1001 9:0:0.5 2020-05-05"),
        ("a.dat", "made/elsewhere/a.dat"),
        ("a.dat", "a.v1.2.dat"),
        ("200", "2E2"),
        ("V5\n", "V5\nAge: 50\n"),
    ],
)
def test_wfdb_headers_as_they_are_published(tmp_path, old, new):
    write_wfdb("a")
    (tmp_path / "a.v1.2.dat").write_bytes((tmp_path / "a.dat").read_bytes())
    (tmp_path / "b.1.hea").write_text((tmp_path / "a.hea").read_text().replace(old, new))
    record = open_record("b.1")
    assert (record.fs, [(lead.name, lead.gain) for lead in record.leads]) == (360, [("MLII", 200), ("V5", 200)])
    assert np.array_equal(in_chunks(record), CODES)


def test_wfdb_defaults_skews_and_null_signals(tmp_path):
    CODES.astype("<i2").tofile("a.dat")
    (tmp_path / "a.hea").write_text("a 3\na.dat 16 200\na.dat 16:2 200\n~ 0 200\n")
    with pytest.warns(InputWarning, match="default of 250 Hz"):
        record = open_record("a")
    expected = np.column_stack([CODES[:, 0], [*CODES[2:, 1], MISSING, MISSING], [MISSING] * 1001])
    assert (record.fs, record.bits_inferred) == (250, True)
    assert np.array_equal(in_chunks(record), expected)


def test_a_failed_wfdb_checksum_is_a_warning(tmp_path):
    write_wfdb("a")
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        in_chunks(open_record("a"))
    (tmp_path / "a.dat").write_bytes(b"\x07\x07" + (tmp_path / "a.dat").read_bytes()[2:])
    with pytest.warns(InputWarning, match="'MLII' does not match its checksum"):
        in_chunks(open_record("a"))


def test_edf_onsets_may_lie_off_the_grid(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[edfio.EdfAnnotation(0, None, "room for longer onsets")])
    raw = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in [(b"+3", b"+7.006"), (b"+2", b"+6.006"), (b"+1", b"+5.006")]:
        raw = raw.replace(old + b"\x14\x14\0\0\0\0\0", new + b"\x14\x14\0")
    path.write_bytes(raw)
    assert np.array_equal(in_chunks(open_record(path))[:, 0], np.insert(CODES[:1000, 0], 250, [MISSING] * 1002))


@pytest.mark.parametrize(("name", "scale"), [("a.edf", 1), ("a.edf", 500), ("a.bdf", 5000)])
@pytest.mark.parametrize("fs", [360, 499.5])
def test_written_edf_reads_back_the_same(name, scale, fs):
    codes = CODES * scale
    codes[0, 0] = codes[500:510] = MISSING
    record = Record.from_codes("a", fs, [LEADS[0], Lead("V5", 0.4, -7, "uV", 8)], codes)
    back = open_record(write_record(record, name)[0])
    assert (back.fs, np.array_equal(in_chunks(back), codes)) == (fs, True)
    for lead, wanted in zip(back.leads, record.leads, strict=True):
        assert (lead.name, lead.unit, lead.baseline) == (wanted.name, wanted.unit, wanted.baseline)
        assert lead.gain == pytest.approx(wanted.gain, rel=1e-6)


def test_edf_drops_bits_only_aloud():
    record = Record.from_codes("a", 360, [Lead("II", 2e5, adc_bits=20)], CODES[:, 0] * 1000 + 900_000)
    with pytest.warns(InputWarning, match="needs 17 bits"):
        write_record(record, "a.edf")
    assert edfio.read_edf("a.edf").signals[0].data[:1001] == pytest.approx(CODES[:, 0] / 200 + 4.5, abs=2e-5)


def test_matlab_structs_are_searched():
    ecg = {"data": CODES.T / 200, "hdr": {"Fs": 500, "labels": ["I ", "II"], "units": "mV"}, "peaks": [3, 9]}
    scipy.io.savemat("a.mat", {"study": {"acc": {"data": np.ones((900, 3)), "fs": 50}, "ECG": ecg}, "age": 50})
    record = open_record("a.mat")
    assert (record.fs, [(lead.name, lead.unit) for lead in record.leads]) == (500, [("I", "mV"), ("II", "mV")])
    assert np.array_equal(record.read(), CODES)
