from pathlib import Path

import numpy as np
import pytest
from random_specs import split
from synthetic_ecg import synthetic_ecg

from ecgrtl.golden.beats import Reference
from ecgrtl.golden.records import Lead, Record
from ecgrtl.golden.rhythm import Outcome
from ecgrtl.golden.shape import FixedShape, ShapeSpec
from ecgrtl.golden.shape.spec import Feature
from ecgrtl.scripts.training import shape_network

WIDE, EARLY = [20, 31, 50], [26, 40]


def mixed_rhythm(fs, gain=1):
    """Beats every 0.8 s. Some come early, and of those some are wide and upside down, with a pause after them."""
    times = 0.5 + 0.8 * np.arange(60.0)
    times[WIDE] -= 0.3
    for number in EARLY:
        times[number:] -= 0.3
    is_wide = np.isin(np.arange(60), WIDE)
    signal = synthetic_ecg(times, 49, fs, height=np.where(is_wide, -400, 300), stretch=np.where(is_wide, 2.2, 1))
    return signal * gain, times


def labels_of(signal, **settings):
    model = FixedShape(ShapeSpec(**settings))
    return np.concatenate([model.process(signal), model.finish()])


@pytest.mark.parametrize(("fs", "gain"), [(128, 1), (250, 1), (360, 1), (360, 4096), (1000, 16)])
def test_neither_the_rate_nor_the_gain_changes_a_label(fs, gain):
    outcomes = labels_of(mixed_rhythm(fs, gain)[0], fs=fs, input_bits=11 + gain.bit_length())["outcome"][:60]
    assert np.flatnonzero(outcomes == Outcome.VENTRICULAR).tolist() == WIDE
    assert np.flatnonzero(outcomes == Outcome.PREMATURE).tolist() == EARLY


def test_any_split_of_the_input_gives_the_same_labels(ecg):
    model = FixedShape()
    pieces = [model.process(piece) for piece in split(ecg[:30000])]
    assert np.array_equal(np.concatenate([*pieces, model.finish()]), labels_of(ecg[:30000]))


def test_it_recovers_from_a_start_on_calibration_pulses():
    pulses = 200 * (np.arange(360 * 60) % 360 < 72)
    labels = labels_of(np.concatenate([pulses, synthetic_ecg(0.5 + 0.8 * np.arange(110), 88)]))
    later = labels[labels["position"] > len(pulses) + 360 * 45]
    assert len(later) > 50
    assert set(later["outcome"]) == {Outcome.NORMAL}


def test_motion_noise_gives_few_ventricular_labels():
    clean = synthetic_ecg(0.5 + 0.8 * np.arange(500), 400)
    noisy = np.rint(shape_network._with_motion(clean, 360, np.random.default_rng(5))).astype(np.int64)
    assert np.count_nonzero(labels_of(noisy)["outcome"] == Outcome.VENTRICULAR) <= 10


def test_a_pause_raises_one_alarm():
    labels = labels_of(synthetic_ecg([*(0.5 + 0.8 * np.arange(12)), 15, 15.8], 17))
    assert np.count_nonzero(labels["outcome"] == Outcome.ASYSTOLE) == 1


def test_a_lead_that_is_off_is_unreadable_and_no_asystole():
    beats = synthetic_ecg(0.5 + 0.8 * np.arange(12), 10)
    outcomes = labels_of(np.concatenate([beats, np.full(360 * 12, 2047), beats]))["outcome"].tolist()
    assert (outcomes.count(Outcome.UNREADABLE), outcomes.count(Outcome.ASYSTOLE)) == (1, 0)


def test_detect_writes_its_symbols_unless_the_rules_are_asked_for(ecgrtl):
    np.save("ecg.npy", mixed_rhythm(360)[0])
    tables = {}
    for labeller in ("shape", "rules"):
        assert (
            ecgrtl("detect", "ecg.npy", "--fs", 360, "--unit", "adu", "--labels", labeller, "-o", "b.csv").status == 0
        )
        tables[labeller] = [line.split(",") for line in Path("b.csv").read_text().splitlines()]
    assert [row[:-1] for row in tables["shape"]] == [row[:-1] for row in tables["rules"]]
    assert [number for number, row in enumerate(tables["shape"][1:]) if row[-1] == "V"] == WIDE


def test_the_training_learns_the_classes_that_it_is_given(monkeypatch):
    signal, times = mixed_rhythm(360)
    symbols = np.select([np.isin(np.arange(60), WIDE), np.isin(np.arange(60), EARLY)], ["A", "V"], "N")  # Swapped.
    monkeypatch.setattr(
        shape_network, "read_reference", lambda record: Reference(np.rint(times * 360).astype(int), symbols)
    )
    monkeypatch.setattr(shape_network, "PENALTY", 0.01)
    record = Record.from_codes("x", 360, [Lead("II", 200)], signal)
    features, classes = shape_network._examples(record, 360)
    assert features.shape[1] == len(Feature)
    assert np.array(["N", "V", "S"])[shape_network.train([record]).classes(features)].tolist() == classes.tolist()
