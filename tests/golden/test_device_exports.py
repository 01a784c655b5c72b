"""Text as devices export it, and the choice of the ECG among a file's signals."""

import json
import warnings

import numpy as np
import pytest
from damage import assert_read_or_refused, edits
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic_ecg import synthetic_ecg

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.detection import detect
from ecgrtl.golden.records import MISSING, Lead, Record, open_record

pytestmark = pytest.mark.filterwarnings("ignore::ecgrtl.golden.InputWarning")

ECG = synthetic_ecg([0.4, 1.2], 1.6, fs=500, height=200) + 500
NOISE = np.random.default_rng(1).integers(400, 600, len(ECG))


def rows(form):
    return "".join(
        f"{form(n, ecg, other)}\n" for n, (ecg, other) in enumerate(zip(ECG.tolist(), NOISE.tolist(), strict=True))
    )


def arrival_ms(n):
    return n // 10 * 20 + n % 10


DEVICE = {
    "comments": "x" * 500 + " sampled at 10",
    "sensor": ["EDA", "ECG"],
    "column": ["nSeq", "I1", "A1", "A2"],
    "resolution": [4, 1, 10, 10],
    "sampling rate": 500,
}
NESTED = {"imu": {"fs": 50}, "ecg": {"sampling_rate_hz": 500}, "columns": ["resp", "II"], "gains": [1, 2]}
YAML = "sampling:\n  rate: 500\nchannels:\n  - name: PPG\n    unit: V\n  - name: II\n    unit: uV\n"
ONE, TWO = rows(lambda n, ecg, other: ecg), rows(lambda n, ecg, other: f"{other},{ecg}")

#: The text, and its ECG's name and unit.
EXPORTS = {
    "opensignals": (
        f"# OpenSignals Text File Format\n# {json.dumps({'00:01': DEVICE})}\n# EndOfHeader\n"
        + rows(lambda n, ecg, other: f"{n % 16}\t0\t{other}\t{ecg}\t"),
        "A2",
        "adu",
    ),
    "openbci 4": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 500.0 Hz\n%Last Column = Timestamp \n"
        + rows(
            lambda n, ecg, other: (
                f"{n % 256}, {ecg}, {other}, 0.1, 0, 1, 10:00:{arrival_ms(n) / 1e3:06.3f}, 1557936889064"
            )
        ),
        "EXG Channel 0",
        "uV",
    ),
    "openbci 5": (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 500 Hz\nSample Index, EXG Channel 0, Accel Channel 0, Other, Timestamp\n"
        + rows(lambda n, ecg, other: f"{n % 256}, {ecg}, {other}, 192, {1.6e9 + arrival_ms(n) / 1e3}"),
        "EXG Channel 0",
        "uV",
    ),
    "biopac": (
        "a.acq\n2 msec/sample\n2 channels\nPPG - PPG100C\nVolts\nECG - ECG100C\nuV\nmin\tCH1\tCH2\n\t900\t900\n"
        + rows(lambda n, ecg, other: f"{n / 30000:.6G}\t{other}\t{ecg}"),
        "ECG",
        "uV",
    ),
    "biopac without times": (
        "a.acq\n2 msec/sample\n2 channels\nPPG\nVolts\nECG\nuV\nCH1,CH2,\n900,900,\n"
        + rows(lambda n, ecg, other: f"{other / 7:.4f},{ecg},"),
        "ECG",
        "uV",
    ),
    "watch": (
        '名前\n症状,\nデバイス,"Watch6,7"\nサンプルレート,500ヘルツ\n\nリード,リードI\n単位,µV\n\n' + ONE,
        "リードI",
        "uV",
    ),
    "biosppy": ("# Simple Text Format\n# Sampling Rate (Hz):= 500.00\n# Labels:= ECG\n" + ONE, "ECG", "adu"),
    "labchart": (
        "Interval=\t0.002 s\nChannelTitle=\tPulse\tChest\nUnitName=\tmmHg\tµV\n"
        + rows(lambda n, ecg, other: f"{n / 500}\t{other}\t{ecg}"),
        "Chest",
        "uV",
    ),
    "json": (f"{json.dumps(NESTED)}\n{TWO}", "II", "adu"),
    "indented json": (f"{json.dumps(NESTED, indent=1)}\n{TWO}", "II", "adu"),
    "yaml": (f"---\n{YAML}---\n{TWO}", "II", "uV"),
    "yaml in comments": ("".join(f"# {line}\n" for line in YAML.splitlines()) + TWO, "II", "uV"),
    "yaml from a spreadsheet": ("".join(f'"{line}",\n' for line in YAML.splitlines()) + TWO, "II", "uV"),
    "long metadata": ("# a remark\n" * 1500 + "fs=500\necg\n" + ONE, "ecg", "adu"),
    "unrelated lines": ("Symptoms\n2 ms per sample\n# Recorded in the lab\n" + ONE, "0", "adu"),
    "an empty fact": ("Sample rate: 0.5 kS/s\nSymptoms,\n" + ONE, "0", "adu"),
    "long json": (f"# {json.dumps({'notes': 'x' * 200_000, 'fs': 500})}\n{ONE}", "0", "adu"),
    "decimal counter": ("fs=500\ncounter,ecg\n" + rows(lambda n, ecg, other: f"{n % 100},{ecg}"), "ecg", "adu"),
    "large packets": (
        "fs=500\ntime,ecg\n" + rows(lambda n, ecg, other: f"{n // 200 * 0.4 + n % 200 * 1e-5:.5f},{ecg}"),
        "ecg",
        "adu",
    ),
    "row of counts": (f"fs=500\nresp,ecg\n{len(ECG)},{len(ECG)}\n{TWO}", "ecg", "adu"),
    "one line": ("fs=500\n" + ONE.replace("\n", ", "), "0", "adu"),
    "motion first": ("fs=500\naccX,ecg\n" + TWO, "ecg", "adu"),
    "bare counter": ("fs=500\n" + rows(lambda n, ecg, other: f"{n % 100},{n // 90 % 2},{ecg},{other}"), "2", "adu"),
    "arrival in ms": ("fs=500\ntime_ms,ecg\n" + rows(lambda n, ecg, other: f"{arrival_ms(n)},{ecg}"), "ecg", "adu"),
    "arrival, no unit": ("fs=500\ntime,ecg\n" + rows(lambda n, ecg, other: f"{arrival_ms(n)},{ecg}"), "ecg", "adu"),
    "a late packet": (
        "fs=500\ntime_ms,ecg\n" + rows(lambda n, ecg, other: f"{600 if 100 < n < 300 else 2 * n},{ecg}"),
        "ecg",
        "adu",
    ),
}


@pytest.fixture
def read(tmp_path):
    def write_and_open(text, **hints):
        (tmp_path / "export.txt").write_text(text, "utf-8")
        return open_record(tmp_path / "export.txt", **hints)

    return write_and_open


@pytest.mark.parametrize("form", EXPORTS)
def test_every_export_gives_its_ecg(read, form):
    text, name, unit = EXPORTS[form]
    record = read(text).select_ecg()
    assert (record.fs, record.leads[0].name, record.leads[0].unit) == (500, name, unit)
    assert np.array_equal(record.read()[:, 0], ECG)


def test_a_device_counter_keeps_its_number_and_shows_lost_samples(read):
    lines = EXPORTS["opensignals"][0].splitlines(keepends=True)
    text = "".join(lines[:103] + lines[106:])
    assert [read(text, lead=lead).leads[0].name for lead in (0, "ecg")] == ["nSeq", "A2"]
    record = read(text, lead=3)
    assert (record.leads[0].adc_bits, record.leads[0].adc_zero, record.bits_inferred) == (10, 512, False)
    assert np.flatnonzero(record.read() == MISSING).tolist() == [100, 101, 102]


def test_arrival_times_make_no_gaps_even_without_a_rate(read):
    record = read(EXPORTS["arrival in ms"][0].removeprefix("fs=500\n"))
    assert (record.fs, record.length) == (500, len(ECG))


def test_true_gaps_stay_beside_a_stated_rate(read):
    kept = [n for n in range(len(ECG)) if n % 200 not in range(50, 60)]
    record = read("fs=500\ntime_ms,ecg\n" + "".join(f"{2 * n},{ECG[n]}\n" for n in kept))
    assert np.flatnonzero(record.read() != MISSING).tolist() == kept


def test_a_rate_may_have_a_thousands_separator(read):
    assert [read(f"Sample rate: {rate} Hz\n{ONE}").fs for rate in ("10,000", "1.000", "250.000")] == [10_000, 1000, 250]


def test_two_rates_need_a_choice(read):
    text = f"Sample rate: 250\nSample rate: 500\n{ONE}"
    with pytest.raises(InputError, match=r"250 and 500 Hz.*--fs"):
        read(text)
    assert read(text, fs=500).fs == 500


def test_python_takes_the_ecg_too_and_names_the_others():
    codes = np.column_stack([NOISE, ECG])
    with pytest.warns(InputWarning, match="'V1' is taken as the ECG.*'ECG status'"):
        assert (
            detect(Record.from_codes("a", 500, [Lead("ECG status", 1), Lead("V1", 1)], codes)).record.leads[0].name
            == "V1"
        )
    with pytest.raises(InputError, match=r"no ECG.*--lead"):
        Record.from_codes("a", 500, [Lead("gyro_x", 1), Lead("counter", 1)], codes).select_ecg()


@pytest.mark.parametrize(("unit", "chosen"), [("mV", "D3"), ("adu", "V5")])
def test_d3_is_a_lead_only_if_it_is_a_voltage(unit, chosen):
    record = Record.from_codes("a", 500, [Lead("D3", 1, unit=unit), Lead("V5", 1)], np.column_stack([ECG, ECG]))
    assert record.select_ecg().leads[0].name == chosen


def test_adc_bits_makes_the_ratio_independent_of_an_offset(ecgrtl, tmp_path):
    warnings.simplefilter("always", InputWarning)
    for offset in (0, 30_000):
        np.savetxt(tmp_path / "a.txt", ECG + offset, "%d")
        words = "compress", "a.txt", "--fs", 500, "--lossless", "-o", "a.ecgz"
        assert "inferred width" in ecgrtl(*words).err
        stated = ecgrtl(*words, "--adc-bits", 12, "--json")
        assert "inferred width" not in stated.err
        assert stated.json["cr"] == pytest.approx(12 * len(ECG) / 8 / (tmp_path / "a.ecgz").stat().st_size, rel=1e-3)
    assert ecgrtl(*words, "--adc-bits", 0).status == 2


PIECES = [each.encode() for each in (*'09,;\t \n"-:#%[]{}&*', "", "1e999", "null", "- ", "---\n", "fs=")]


@settings(max_examples=200)
@given(st.sampled_from(list(EXPORTS)), edits(PIECES, 250))
def test_any_damage_is_read_or_refused(tmp_path, form, changes):
    text = "".join(EXPORTS[form][0].replace("x" * 100, "").splitlines(keepends=True)[:30])
    assert_read_or_refused(tmp_path / "fuzzed.txt", text.encode(), changes)
