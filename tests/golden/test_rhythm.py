import numpy as np
import pytest
from beat_scripts import NARROW, PVC, SCRIPTS, USUAL, events
from random_specs import split

from ecgrtl.golden import InputError
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.rhythm import FixedRhythm, FloatRhythm, Outcome, RhythmSpec


def outcomes(script, model=FixedRhythm, **settings):
    rules = model(RhythmSpec(fs=1000, **settings))
    labels = np.concatenate([rules.process(events(script)), rules.finish()])
    names = [Outcome(code).name.lower() for code in labels["outcome"]]
    assert names[:8] == ["learning"] * 8
    return names[8:]


@pytest.mark.parametrize("model", [FixedRhythm, FloatRhythm])
@pytest.mark.parametrize(
    "outcome", sorted({*Outcome} - {Outcome.LEARNING, Outcome.VENTRICULAR}), ids=lambda outcome: outcome.name
)
def test_each_outcome(outcome, model):
    script, expected = SCRIPTS[outcome]
    assert outcome.name.lower() in expected.split()
    assert outcomes(script, model) == expected.split()


def test_asystole_fires_once_a_pause_and_releases_a_waiting_beat():
    script = [PVC, (1800, 0), (2100, 0), (3000, NARROW), USUAL, (1800, NARROW)]
    assert outcomes(script) == ["compensated_pvc", "asystole", "normal", "normal", "asystole", "dropped"]


def test_the_map_follows_a_slow_change_of_rate():
    assert set(outcomes([(rr, NARROW) for rr in range(800, 1500, 20)])) == {"normal"}


def test_a_sudden_lasting_change_becomes_normal_only_with_relearning():
    slow = [(1200, NARROW)] * 20
    assert outcomes(slow)[-1] == "normal"
    assert outcomes(slow, relearn_beats=0)[-1] == "bradycardia"


def test_bigeminy_does_not_move_the_map():
    assert outcomes([PVC, (980, NARROW)] * 20 + [(700, NARROW)])[-3:] == ["uncompensated_pvc", "normal", "normal"]


def test_the_last_beat_of_a_recording_is_not_lost():
    assert outcomes([PVC]) == ["uncompensated_pvc"]


def test_streams_and_agrees_with_float_where_the_borders_are_exact(ecg):
    spec = RhythmSpec(r_on_t_percent=37.5, early_percent=87.5, dropped_percent=175, wide_percent=125)
    beats, model = FixedQrs().process(ecg), FixedRhythm(spec)
    streamed = np.concatenate([model.process(piece) for piece in split(beats)])
    assert np.array_equal(streamed, FloatRhythm(spec).process(beats))


def test_bad_input():
    with pytest.raises(InputError, match="EVENT"):
        FixedRhythm().process([1, 2])
    with pytest.raises(InputError, match="must rise"):
        RhythmSpec(late_percent=200)
