import csv
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import wfdb
from synthetic_ecg import synthetic_ecg

from ecgrtl.golden import InputWarning
from ecgrtl.golden.detection.writers import symbol_of, write_beats
from ecgrtl.golden.records import MISSING, Lead, Record
from ecgrtl.golden.records.write import write_record
from ecgrtl.golden.rhythm import Outcome
from ecgrtl.scripts.detect import detect

#: Beats every 0.8 s, but for one early wide beat and a pause of four seconds.
TIMES = np.r_[0.5:12:0.8, 12.25, 13.3:20:0.8, 23.7:30:0.8]
WIDE = TIMES == 12.25


def synthetic(fs=360, scale=1):
    return Record.from_codes("r", fs, [Lead("II", 200)], scale * synthetic_ecg(TIMES, 30, fs, stretch=1 + WIDE))


@pytest.fixture
def annotated(ecgrtl):
    """Records `r` and `s` in the working folder. The annotations of `s` leave out its last beat."""
    for name, count in {"r": len(TIMES), "s": len(TIMES) - 1}.items():
        write_record(synthetic(), Path(f"{name}.hea"))
        wfdb.wrann(name, "atr", np.rint(TIMES * 360).astype(int)[:count], list(np.where(WIDE, "V", "N"))[:count])


@pytest.mark.usefixtures("annotated")
def test_csv_annotations_scores_and_plot(ecgrtl):
    result = ecgrtl("detect", "r", "-o", "beats.csv", "--plot", "p.png", "--plot-from", 15, "--json").json
    assert (result["tp"], result["fn"], result["fp"], result["ventricular"]["tp"]) == (len(TIMES), 0, 0, 1)
    assert result["asystoles"] == [pytest.approx(19.7, abs=0.01)]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(Path("beats.csv").read_text().splitlines()))
    np.testing.assert_allclose([int(row["sample"]) for row in rows], TIMES * 360, atol=3)
    assert rows[WIDE.argmax()]["label"] == "compensated_pvc"

    assert "Asystole from second 19.7" in ecgrtl("detect", "r", "-o", "r.qrs").out
    marks = wfdb.rdann("r", "qrs")
    beats = [(str(sample), symbol) for sample, symbol in zip(marks.sample, marks.symbol, strict=True) if symbol != "+"]
    assert beats == [(row["sample"], row["symbol"]) for row in rows]
    rhythms = [(note, at / 360) for at, note in zip(marks.sample, marks.aux_note, strict=True) if note[:1] == "("]
    assert rhythms == [("(ASYS", pytest.approx(19.7, abs=0.02)), ("(N", pytest.approx(23.7, abs=0.02))]


def steady(bits=12):
    return synthetic_ecg(np.arange(0.5, 20), 20, height=1 << (bits - 3))


def detected(codes, **lead):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return detect(Record.from_codes("r", 360, [Lead("II", 200, **lead)], codes))


@pytest.mark.parametrize("seconds", [0.12, 0.3, 2.5])
def test_missing_samples_over_a_beat_are_unreadable_and_no_asystole(seconds):
    codes = steady()
    codes[round(360 * 9.44) : round(360 * (9.44 + seconds))] = MISSING
    detection = detected(codes)
    assert detection.asystoles == []
    assert detection.unreadable == [pytest.approx((8.5, 10.5 + 2 * (seconds > 1)), abs=0.02)]


def test_a_pause_that_goes_on_after_a_dropout_is_still_an_asystole():
    codes = synthetic_ecg([*np.arange(0.5, 9), 16, 17], 18)
    codes[3300:3340] = MISSING
    assert detected(codes).asystoles == [pytest.approx(3340 / 360, abs=0.03)]


@pytest.mark.parametrize(("bits", "zero", "offset"), [(11, 1024, 1024), (10, 0, 512), (9, 0, 0), (16, 0, 32768)])
@pytest.mark.parametrize("rail", [-1, 1])
def test_an_adc_of_any_width_at_either_rail_is_unreadable(bits, zero, offset, rail):
    codes, half = steady(bits), 1 << (bits - 1)
    codes[3300:5000] = rail * (half - 1 - np.random.default_rng(0).integers(0, half >> 7, 1700))
    detection = detected(codes + offset, adc_bits=bits, adc_zero=zero)
    assert (detection.asystoles, len(detection.unreadable)) == ([], 1)


def test_an_unreadable_stretch_is_marked_at_both_ends_and_notes_agree_with_symbols(ecg, tmp_path):
    codes = ecg[:14_000].copy()
    codes[10_000:12_000] = MISSING
    write_beats(detected(codes), tmp_path / "r.qrs")
    marks = wfdb.rdann(str(tmp_path / "r"), "qrs")
    first, last = np.flatnonzero(np.array(marks.symbol) == "~")
    assert (last - first, marks.subtype[first], marks.subtype[last]) == (1, -1, 0)
    assert marks.sample[first] < 10_000 < 12_000 < marks.sample[last]
    noted = {(symbol, note) for symbol, note in zip(marks.symbol, marks.aux_note, strict=True) if note}
    assert ("V", "ventricular") in noted
    assert all(symbol == symbol_of(Outcome[note.upper()]) for symbol, note in noted)


def test_annotations_with_a_long_gap_or_no_beats_read_back(ecgrtl):
    np.save("gap.npy", np.concatenate([np.zeros(70_000, int), synthetic_ecg([1], 2)]))
    np.save("flat.npy", np.zeros(100, int))
    for name in ("gap", "flat"):
        assert ecgrtl("detect", f"{name}.npy", "--fs", 360, "--unit", "adu", "-o", f"{name}.qrs").status == 0
    marks = wfdb.rdann("gap", "qrs")
    assert (marks.fs, marks.sample[-1], marks.symbol) == (360, 70_360, ["~", "~", "N"])
    assert len(wfdb.rdann("flat", "qrs").sample) == 0


@pytest.mark.usefixtures("annotated")
def test_several_records_are_totalled_beside_the_other_detectors(ecgrtl):
    result = ecgrtl("detect", "r", "s", "--compare", "-j", 1, "--json").json
    assert (result["tp"], result["fp"]) == (2 * len(TIMES) - 1, 1)
    assert all(result["others"][name]["se"] > 90 for name in ("sleepecg", "xqrs"))
    assert "total" in ecgrtl("detect", "r", "s", "-j", 1).out


@pytest.mark.usefixtures("annotated")
def test_settings_reach_both_cores(ecgrtl):
    Path("both.toml").write_text("[qrs]\nfaintest = 1e5\n[rhythm]\nasystole_ms = 9000")
    assert ecgrtl("detect", "r", "--set", "asystole_ms=5000", "--json").json["asystoles"] == []
    assert ecgrtl("detect", "r", "--config", "both.toml", "--json").json["beats"] == 0


@pytest.mark.usefixtures("annotated")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o r.atr", "reference annotations"),
        ("-o r.dat", "part of the input"),
        ("-o beats", "end the name in .csv"),
        ("s -o b.csv", "one record"),
        ("-o b.csv --plot p.png --plot-from 99", "lasts 30 s"),
        ("--set refactory_ms=3", "refractory_ms"),
        ("--set fs=250", "detected at 360 Hz"),
    ],
)
def test_bad_input_changes_nothing(ecgrtl, words, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = ecgrtl("detect", "r", *words.split())
    assert (ran.status, message in ran.err) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("fs", "scale"), [(80, 1), (2048, 1), (360, 1 << 20)])
def test_rates_and_widths_beyond_the_cores(fs, scale):
    with pytest.warns(InputWarning):
        beats = detect(synthetic(fs, scale)).beats
    np.testing.assert_allclose(beats["position"] / fs, TIMES, atol=0.015)


@pytest.mark.thorough
def test_memory_does_not_hold_the_signal(ecg):
    def peak_bytes(length):
        record = Record("long", 360, (Lead("II", 200),), length, lambda start, stop: np.resize(ecg, (stop - start, 1)))
        tracemalloc.start()
        try:
            assert len(detect(record).beats) > length / 250
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(6 << 20) < 1.1 * peak_bytes(3 << 20)


def test_tradeoff_shows_detection_falling_with_the_ratio(ecgrtl):
    points = ecgrtl("tradeoff", "--samples", 10_000, "--out", "t", "--json").json["points"]
    original, *codec = (point for point in points if point["compressor"] != "paper")
    assert original["se"] == codec[0]["se"] == 100 > codec[-1]["se"]
    assert codec[-1]["cr"] > codec[0]["cr"] > original["cr"]
    assert len(Path("t/tradeoff.csv").read_text().splitlines()) == len(points) + 1


@pytest.mark.usefixtures("annotated")
@pytest.mark.parametrize(
    ("core", "vary", "measure"),
    [
        ("qrs", "data_bits=4,16", "se"),
        ("rhythm", "wide_percent=300,120", "se"),
        ("ctkeo", "output_bits=9,20", "sqnr_db"),
    ],
)
def test_sweeps(ecgrtl, core, vary, measure):
    worse, better = ecgrtl("sweep", "r", "s", "--core", core, "--vary", vary, "-j", 1, "--json").json["points"]
    assert worse[measure] < better[measure]


def test_detect_says_which_span_it_scores(ecgrtl, tmp_path):
    beats = np.arange(0.5, 310)
    write_record(Record.from_codes("a", 128, [Lead("II", 200)], synthetic_ecg(beats, 310, fs=128)), tmp_path / "a.hea")
    wfdb.wrann("a", "atr", np.rint(beats * 128).astype(int), ["N"] * len(beats))
    for flags, seconds, count in (([], 0, 310), (["--learning-period"], 300, 10)):
        result = ecgrtl("detect", "a.hea", "--json", *flags).json
        assert (result["learning_period_s"], result["tp"] + result["fn"]) == (seconds, count)
    assert "Whole records are scored" in ecgrtl("detect", "a.hea").out
