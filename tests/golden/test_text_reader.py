import datetime
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.records import MISSING, open_record, stored_array

pytestmark = pytest.mark.filterwarnings("ignore::ecgrtl.golden.InputWarning")

CODES = np.rint(np.column_stack([np.sin(np.arange(400) / 7) * 250, np.cos(np.arange(400) / 3) * 90])).astype(int)
MIDNIGHT = datetime.datetime(2024, 1, 2) - datetime.timedelta(seconds=0.5)


def table(head, row, delimiter=","):
    lines = [delimiter.join(map(str, row(n, a / 200, b / 200))) for n, (a, b) in enumerate(CODES.tolist())]
    return head + "\n".join(lines) + "\n"


def timed(n, a, b):
    return f"{n / 360:.4f}", a, b


def with_commas(n, a, b):
    return [str(cell).replace(".", ",") for cell in timed(n, a, b)]


def stamped(form):
    return lambda n, a, b: (form.format(MIDNIGHT + datetime.timedelta(seconds=n / 360)), a, b)


CLEAN = table("time (s),MLII (mV),V5 (mV)\n", timed)

SAME_RECORDING = {
    "clean": CLEAN,
    "semicolons": table("Zeit [s];MLII [mV];V5 [mV]\n", with_commas, ";"),
    "tabs": table("Time\tMLII\tV5\ns\tmV\tmV\n", with_commas, "\t"),
    "spaces": table("# time (s)  MLII (mV)  V5 (mV)\n", timed, "   "),
    "spaces and decimal commas": table("t MLII_mV V5_mV\n", with_commas, " "),
    "quoted": table('"time","MLII, mV","V5, mV"\n', lambda *row: [f'"{cell}"' for cell in with_commas(*row)]),
    "titles": "Ward 7, bed 2\nExported 2024-01-02,,\n,,\n\n"
    + CLEAN.replace("\n0.5", "\n\n,,\n0.5")
    + ",,\nEnd of file\n",
    "physionet": table(
        "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'\n", lambda n, a, b: (f"'0:{n / 360:06.3f}'", a, b)
    ),
    "iso times": table("timestamp,MLII (mV),V5 (mV)\n", stamped("{:%Y-%m-%dT%H:%M:%S.%f}Z")),
    "american times": table("when,MLII (mV),V5 (mV)\n", stamped("{:%m/%d/%Y %I:%M:%S.%f %p}")),
    "milliseconds": table("time_ms,MLII_mV,V5_mV\n", lambda n, a, b: (round(n / 0.36), a, b)),
    "epoch": table("Timestamp,MLII_mV,V5_mV\n", lambda n, a, b: (1_700_000_000_000 + round(n / 0.36), a, b)),
    "counted": table("Sampling rate: 360 Hz\nUnits: mV\nSample No.,MLII,V5\n", lambda n, a, b: (n + 1, a, b)),
    "pandas": table(",time,MLII (mV),V5 (mV)\n", lambda n, a, b: (n, n / 360, a, b)),
    "remarks": table("time,MLII (mV),V5 (mV),event,\n", lambda n, a, b: (*timed(n, a, b), "N" * (n % 90 == 5), "")),
    "volts": table("time,MLII (V),V5 (V)\n", lambda n, a, b: (n / 360, f"{a / 1e3:.4E}", f"{b / 1e3:.4E}")),
    "microvolts": table("time;MLII (µV);V5 (μV)\n", lambda n, a, b: (n / 360, f"{a * 1e3:,.1f}", round(b * 1e3)), ";"),
    "small counter": table("fs=360\ncounter,MLII (mV),V5 (mV)\n", lambda n, a, b: (n % 256, a, b)),
    "intervals": table("'sample interval','MLII','V5'\n'0.00277778 sec','mV','mV'\n", lambda *row: row),
    "some times": table("time,MLII (mV),V5 (mV)\n", lambda n, a, b: (n / 360 if n % 8 == 1 else "", a, b)),
    "month names": table("when,MLII (mV),V5 (mV)\n", stamped("{:%d %b %Y %H:%M:%S.%f}")),
    "full width": CLEAN.translate(str.maketrans("()0123", "（）０１２３")),
    "real minus": CLEAN.replace("-", "−"),
}


@pytest.fixture
def read(tmp_path):
    def write_and_open(content, **hints):
        path = tmp_path / "ecg.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_record(path, **hints)

    return write_and_open


def assert_is_the_recording(record):
    assert (record.fs, [lead.name for lead in record.leads]) == (360, ["MLII", "V5"])
    assert np.array_equal(record.read(), CODES)
    assert [lead.gain / {"V": 1e3, "mV": 1, "uV": 1e-3}[lead.unit] for lead in record.leads] == pytest.approx([200] * 2)


@pytest.mark.parametrize("form", SAME_RECORDING)
def test_every_form_gives_the_same_recording(read, form):
    assert_is_the_recording(read(SAME_RECORDING[form]))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1251"])
def test_encodings_and_line_ends(read, encoding, end):
    text = table("time,MLII (µV),V5 (µV)\n", lambda n, a, b: (n / 360, round(a * 1e3), round(b * 1e3)))
    assert_is_the_recording(read(text.replace("\n", end).encode(encoding)))


WATCH = 'Name,A B\nDate of Birth,"Jan 1, 1990"\nSoftware Version,1.90\nSample Rate,512 hertz\n,\nLead,I\nUnit,µV\n'
GERMAN_WATCH = "Name,A B\nSoftwareversion,1.90\nMessrate,512 Hertz\n\nAbleitung,I\nEinheit,µV\n\n"


@pytest.mark.parametrize(("head", "mark"), [(WATCH, "."), (GERMAN_WATCH, ",")])
def test_a_watch_export(read, head, mark):
    values = CODES[:, 0] * 1.237
    record = read(head + "".join(f"{value:.3f}\n".replace(".", mark) for value in values))
    assert (record.fs, record.leads[0].name, record.leads[0].unit) == (512, "I", "uV")
    assert record.leads[0].physical(record.read()[:, 0]) == pytest.approx(values)


def test_0_and_1_are_a_header_only_where_there_is_no_other(read):
    rows = "0,1\n0.004,1.5\n0.008,1.2\n"
    assert (read(rows, fs=250).length, read("time,ecg\n" + rows).length) == (2, 3)


def test_bare_codes_keep_their_values(read):
    with pytest.warns(InputWarning, match="ADC codes"):
        record = read("".join(f"{a + 1024},{b + 1024}\n" for a, b in CODES * 2), fs=250)
    assert np.array_equal(record.read(), CODES * 2 + 1024)


def test_a_unit_is_assumed_only_aloud_and_the_user_overrules_the_file(read):
    with pytest.warns(InputWarning, match="mV is assumed"):
        read(table("time,a,b\n", timed))
    with pytest.warns(InputWarning, match="360 Hz, but --fs 250"):
        record = read(CLEAN, fs=250, unit="µV", lead="v5")
    assert (record.fs, [(lead.name, lead.unit) for lead in record.leads]) == (250, [("V5", "uV")])


@pytest.mark.parametrize(("gain", "form"), [(327.68, "{:.6f}"), (1 / 0.00488, "{}"), (6990.506666, "{:.18e}")])
def test_the_step_of_an_adc_is_found(read, gain, form):
    with pytest.warns(InputWarning, match="kept exactly.*step"):
        record = read("".join(form.format(code / gain) + "\n" for code in CODES[:, 0]), fs=360, unit="mV")
    assert np.array_equal(record.read(), CODES[:, :1])
    assert record.leads[0].gain == pytest.approx(gain, rel=1e-5)


def test_values_on_no_grid_are_rounded_with_a_note(read):
    values = np.random.default_rng(1).normal(size=300)
    with pytest.warns(InputWarning, match="no grid.*1e-05 mV"):
        record = read("\n".join(map(str, values)), fs=360, unit="mV")
    assert record.leads[0].physical(record.read()[:, 0]) == pytest.approx(values, abs=0.51e-5)


@pytest.mark.parametrize("mark", ["NA", "?", "NaN", '""'])
@pytest.mark.parametrize("head", ["", "MLII (mV)\n"])
def test_missing_samples_at_the_start_of_one_column_are_kept(read, head, mark):
    record = read(head + f"{mark}\n" * 3 + table("", lambda n, a, b: [a]), fs=360, unit="mV")
    assert record.read()[:, 0].tolist() == [MISSING] * 3 + CODES[:, 0].tolist()


def test_empty_cells_and_dropped_rows_are_missing_samples(read):
    lines = CLEAN.splitlines()
    lines[1], lines[50] = "0.0000,,0.45", f"{49 / 360:.4f},NaN,#N/A"
    expected = CODES.copy()
    expected[0, 0] = expected[49] = expected[99] = expected[200:210] = MISSING
    with pytest.warns(InputWarning, match="skip 11 samples"):
        record = read("\n".join(lines[:100] + lines[101:201] + lines[211:]))
    assert record.fs == 360
    assert np.array_equal(np.concatenate(list(record.chunks(67))), expected)


@pytest.mark.parametrize(
    ("fs", "places"), [(128, 3), (250, 2), (360, 3), (512, 3), (750, 3), (1000, 3), (2000, 3), (499.5, 6), (130, 0)]
)
def test_the_rate_survives_rounded_times(read, fs, places):
    record = read("time (s),ecg (mV)\n" + "".join(f"{n / fs:.{places}f},{n % 7}\n" for n in range(5000)))
    assert (record.fs, record.length) == (fs, 5000)


def test_jittery_times_give_the_mean_rate(read):
    times = np.arange(2000) * 4 + np.random.default_rng(1).uniform(0, 3.9, 2000)
    with pytest.warns(InputWarning, match="evenly spaced"):
        record = read("time (ms),ecg (mV)\n" + "".join(f"{time:.2f},{n % 7}\n" for n, time in enumerate(times)))
    assert (record.fs, record.length) == (250, 2000)


def test_a_long_table_is_kept_on_disk_until_the_record_goes(read, monkeypatch):
    monkeypatch.setattr(stored_array, "_MAX_BYTES_IN_MEMORY", 100)
    record = read(CLEAN)
    assert_is_the_recording(record)
    spilled = record.source.table.values.path
    del record
    assert not spilled.exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,ecg\n", "no table"),
        ("Dear all,\nthe meeting is at 10.\n", "no table"),
        (b"\x7fELF\x02\x01\0\0\0" * 9, "not text"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        ("0.1\n0.2\n0.1\n", "--fs"),
        ("time,ecg\n0,0.1\n1,0.2\n2,0.1\n", "--fs"),
        ("date,price\n2024-01-01,3.5\n2024-01-02,3.1\n", "--fs"),
        ("12,5\n13,5\n11,25\n", "one number or two"),
        ("fs=360\necg;v\n995;1\n1.011;2\n", "fraction or a thousand"),
        ("fs=360\n0.001\n0.00101\n0.001\n0.00102\n", "--unit"),
        ("fs=500\n" + CLEAN, "imply 360 Hz"),
        (CLEAN.replace("0.0000,0.0,", "0.0000,oops,"), "line 2: 'oops'"),
        (CLEAN.replace("0.0000,0.0,", "oops,0.0,"), "line 2: 'oops'"),
        ("ecg\n#DIV/0!\n0.1\n0.2\n", "line 2: '#DIV/0!'"),
        (table("t,a,b\n", lambda n, a, b: (n / 360, a, f"({abs(b)})")), r"line 2: '\(0.45\)'"),
        (CLEAN.replace("0.0028,", "oops,"), "line 3: 'oops'"),
        (CLEAN.replace("0.0028,", "0.0028,7,"), "line 3: it has 4 cells"),
        (CLEAN.replace("0.0000,0.0,", "0.0000,inf,"), "line 2: 'inf'"),
        (CLEAN.replace("0.5000,", "0.1000,"), "backwards at row 181"),
        (CLEAN + "99999,0,0\n", "leaps at row 401"),
        (CLEAN + "1.1111,0.2", "line 402: the file is cut short"),
        ("Rate: 72\necg\n0.1\n0.2\n", "--fs"),
        (("0.5," * 99 + "\n") * 2, "wider than it is long"),
        (("1," * 600 + "\n") * 2, "each lead in a column"),
        (("1," * 40_000 + "\n") * 2, "row of its own"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_tables_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def read_or_refuse(folder, content, **hints):
    (path := folder / "fuzzed.csv").write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            record = open_record(path, **hints)
        except InputError as error:
            assert "fuzzed.csv" in str(error)  # noqa: PT017
        else:
            assert record.read().shape == (record.length, len(record.leads))


PIECES = st.sampled_from(
    [
        *"0123456789,,;\t \n\n\n\r\"'.-+e:#[]()\0µ",
        "1e308",
        "nan",
        "0.004",
        "time",
        " (mV)",
        "fs=",
        "12:00:01",
        "[gain=0]",
    ]
)
FUZZ = settings(max_examples=200)


@FUZZ
@given(st.lists(PIECES, max_size=60).map("".join).map(str.encode) | st.binary(), st.sampled_from([None, 360]))
def test_any_bytes_are_read_or_refused(tmp_path, content, fs):
    read_or_refuse(tmp_path, content, fs=fs)


@FUZZ
@given(st.sampled_from(list(SAME_RECORDING)), st.lists(st.tuples(st.integers(0, 300), st.integers(0, 9), PIECES)))
def test_any_damage_is_read_or_refused(tmp_path, form, edits):
    text = SAME_RECORDING[form][:600]
    for at, removed, piece in edits:
        text = text[:at] + piece + text[at + removed :]
    read_or_refuse(tmp_path, text.encode())


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.integers(-9999, 9999), st.none() | st.integers(-9999, 9999)), min_size=2, max_size=30),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.sampled_from([0, 1, 2, 4]),
)
def test_any_table_keeps_its_values(read, rows, marks, places):
    values = np.array([(1, 1), *rows], dtype=float) / 10**places
    lines = [marks[0].join(f"{value:.{places}f}".replace(".", marks[1]) for value in row) for row in values]
    record = read("\n".join([f"a{marks[0]}b", *lines]), fs=360, unit="mV")
    physical = np.column_stack(
        [lead.physical(codes) for lead, codes in zip(record.leads, record.read().T, strict=True)]
    )
    np.testing.assert_allclose(physical, values, rtol=1e-12)
