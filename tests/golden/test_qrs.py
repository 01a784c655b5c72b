import numpy as np
import pytest
import sleepecg
from random_specs import split
from synthetic_ecg import WAVES, synthetic_ecg

from ecgrtl.golden.beats import Reference, Score, match_beats
from ecgrtl.golden.qrs import FixedQrs, FloatQrs, QrsSpec, detect_beats, stream_events
from ecgrtl.golden.qrs.front_end import log2_codes
from ecgrtl.golden.rhythm import FixedRhythm, Outcome

STEADY = np.arange(0.5, 39.6, 0.8)


def score(found, seconds, fs=360, after=0):
    truth = np.rint(np.asarray(seconds) * fs).astype(int)
    truth, found = truth[truth > after * fs], found["position"][found["position"] > after * fs]
    return match_beats(Reference(truth, np.full(len(truth), "N")), found, fs).score


@pytest.mark.parametrize("fs", [100, 128, 250, 360, 500.5, 1000])
def test_position_interval_and_width_at_any_rate(fs):
    times = np.cumsum(np.random.default_rng(1).uniform(0.5, 0.8, 20))
    beats = detect_beats(synthetic_ecg(times, times[-1] + 0.3, fs), QrsSpec(fs=fs))
    np.testing.assert_allclose(beats["position"] / fs, times, atol=0.003 + 1 / fs)
    assert beats["rr"].tolist() == [0, *np.diff(beats["position"])]
    assert 80 < np.median(beats["width"]) * 1000 / fs < 115


def test_a_wider_complex_measures_wider():
    stretch = np.where(np.arange(len(STEADY)) % 4 == 3, 1.8, 1)
    widths = detect_beats(synthetic_ecg(STEADY, 40, stretch=stretch))["width"]
    assert widths[stretch > 1].min() > 1.3 * widths[stretch == 1].max()


@pytest.mark.parametrize(("height", "offset"), [(-300, 0), (20, 0), (20, -1900), (1900, 0)])
def test_either_polarity_and_any_size(height, offset):
    assert score(detect_beats(synthetic_ecg(STEADY, 40, height=height) + offset), STEADY) == Score(len(STEADY))


def test_t_waves_are_rejected_by_their_rule():
    signal = synthetic_ecg(STEADY, 40) + synthetic_ecg(STEADY[5::5], 40, waves=[(0.65, 0.29, 0.024)])
    assert score(detect_beats(signal), STEADY) == Score(len(STEADY))
    assert score(detect_beats(signal, QrsSpec(t_wave_ms=0)), STEADY).fp > 5


def events_of(model, signal):
    return np.concatenate(list(stream_events(model(), [signal])))


@pytest.mark.parametrize("model", [FixedQrs, FloatQrs])
@pytest.mark.parametrize("trap", ["tall T", "leading T", "step"])
def test_what_is_no_beat_is_not_counted(model, trap):
    times = STEADY[1:]
    if trap == "tall T":
        signal = synthetic_ecg(times, 40, waves=[*WAVES[:4], (1.7, 0.25, 0.035)])
    elif trap == "leading T":
        signal = synthetic_ecg([-0.05, *times], 40, waves=[*WAVES[:4], (0.5, 0.25, 0.04)])
    else:
        signal = synthetic_ecg(times, 40) + 900 * (np.arange(40 * 360) > 180)
    events = events_of(model, signal)
    assert score(events[events["beat"]], times) == Score(len(times))


@pytest.mark.parametrize("model", [FixedQrs, FloatQrs])
@pytest.mark.parametrize("start", [3600, 3700, 3800])
@pytest.mark.parametrize("trouble", [(0, 0), (2020, 2047), (-2048, -2020), (-900, 900)], ids=str)
def test_a_lead_that_is_off_railed_or_drowned_is_unreadable_and_raises_no_alarm(model, start, trouble):
    signal = synthetic_ecg(STEADY, 40)
    signal[start : start + 3600] = np.random.default_rng(start).integers(*trouble, 3600, endpoint=True)
    events = events_of(model, signal)
    outcomes = set(FixedRhythm().process(events)["outcome"])
    assert outcomes & {Outcome.UNREADABLE, Outcome.ASYSTOLE, Outcome.TACHYCARDIA} == {Outcome.UNREADABLE}
    assert score(events[events["beat"]], STEADY, after=24) == Score(np.count_nonzero(STEADY > 24))


def test_a_fast_run_of_wide_beats_is_neither_noise_nor_t_waves():
    times = np.r_[STEADY[:12], 10:30:0.333]
    beats = detect_beats(synthetic_ecg(times, 30.3, stretch=np.where(times < 10, 1, 2)))
    assert score(beats, times).fn == 0


@pytest.mark.parametrize("model", [FixedQrs, FloatQrs])
@pytest.mark.parametrize(("bpm", "stretch"), [(230, 1), (260, 1), (280, 1), (240, 2)])
def test_a_rhythm_of_up_to_280_a_minute_is_followed_with_no_alarm(model, bpm, stretch):
    times = np.arange(0.5, 12, 60 / bpm)
    waves = [*WAVES[1:4], (0.3, 0.11, 0.025)]  # The T wave fills the time between the beats.
    signal = synthetic_ecg(times, 12.1, height=300 + 20 * np.sin(times), stretch=stretch, waves=waves)
    events = events_of(model, signal)
    assert score(events[events["beat"]], times).tp >= len(times) - (model is FloatQrs)
    assert events["beat"].all()
    assert len(events) <= len(times)


@pytest.mark.parametrize("model", [FixedQrs, FloatQrs])
def test_a_short_flat_stretch_that_hides_a_beat_is_no_asystole(model):
    signal = synthetic_ecg(np.arange(0.5, 15), 15)
    signal[2650:2760] = signal[2649]
    outcomes = set(FixedRhythm().process(events_of(model, signal))["outcome"])
    assert outcomes & {Outcome.UNREADABLE, Outcome.ASYSTOLE} == {Outcome.UNREADABLE}


def test_steady_flutter_waves_do_not_hide_a_pause():
    flutter = synthetic_ecg(np.arange(0, 30, 0.22), 30, waves=[(0.12, 0, 0.035)])
    events = FixedQrs().process(synthetic_ecg(STEADY[:12], 30) + flutter)
    assert np.count_nonzero(events["beat"]) == 12


def test_search_back_finds_a_weak_beat():
    signal = synthetic_ecg(STEADY, 40, height=np.where(np.arange(len(STEADY)) == 20, 75, 300))
    assert score(detect_beats(signal), STEADY) == Score(len(STEADY))
    assert score(detect_beats(signal, QrsSpec(search_back_db=0)), STEADY).fn == 1


def test_no_two_beats_fall_within_the_refractory_period():
    times = np.cumsum(np.random.default_rng(0).uniform(0.15, 0.4, 200))
    intervals = detect_beats(synthetic_ecg(times, times[-1], waves=WAVES[1:4]))["rr"][1:]
    assert intervals.min() == pytest.approx(QrsSpec().lengths.refractory + 2, abs=2)


@pytest.mark.parametrize("trouble", ["artefact", "lead off", "shrinks", "grows"])
def test_it_recovers_within_five_seconds(trouble):
    height = {"shrinks": np.where(STEADY < 20, 1500, 75), "grows": np.where(STEADY < 20, 75, 1500)}.get(trouble, 150)
    signal, span = synthetic_ecg(STEADY, 40, height=height), slice(10 * 360, 20 * 360)
    if trouble in ("artefact", "lead off"):
        signal[span] = 2047 if trouble == "lead off" else np.random.default_rng(0).integers(-2048, 2047, 3600)
    assert score(detect_beats(signal), STEADY, after=25) == Score(np.count_nonzero(STEADY > 25))


def test_a_pause_is_reported_while_it_lasts_and_its_noise_is_no_beat():
    events = FixedQrs().process(synthetic_ecg(STEADY[:10], 40) + np.random.default_rng(0).integers(-8, 9, 40 * 360))
    beats, silence = events[events["beat"]], events[~events["beat"]]
    assert len(beats) == 10
    assert (silence["position"] - silence["rr"] == beats["position"][-1]).all()
    assert silence["rr"][0] < 2 * 360
    assert np.diff(silence["rr"]).max() < 360


@pytest.mark.parametrize("signal", [[], [5], [700] * 2000])
def test_empty_tiny_and_flat_signals_have_no_beats(signal):
    assert len(detect_beats(signal)) == 0


@pytest.mark.parametrize("model", [FixedQrs, FloatQrs])
def test_any_split_gives_the_same_events_and_none_depends_on_the_future(model, ecg):
    whole, streaming = model().process(ecg[:9000]), model()
    pieces = [*np.split(ecg[:400], 200), *split(ecg[400:9000])]
    assert len(whole) > 30
    assert np.array_equal(np.concatenate([streaming.process(piece) for piece in pieces]), whole)


def test_fixed_agrees_with_float_and_with_sleepecg_on_a_real_record(ecg):
    fixed, exact = (events[events["beat"]] for events in (FixedQrs().process(ecg), FloatQrs().process(ecg)))
    assert np.isin(fixed["position"], exact["position"]).mean() > 0.97
    agreement = score(fixed, exact["position"] / 360)
    assert min(agreement.se, agreement.ppv) > 99.5
    assert score(fixed, sleepecg.detect_heartbeats(ecg / 200, 360) / 360).se > 99


def test_overflow_is_counted(ecg):
    model = FixedQrs(QrsSpec(data_bits=8, data_frac=0))
    model.process(ecg[:2000])
    assert model.saturations["slope"] > 0


def test_the_logarithm_is_mitchells():
    values = np.array([0, 1, 2, 3, 40, 2**52 - 1])
    assert log2_codes(values, 4).tolist() == [0, 0, 16, 24, 5 * 16 + 4, 52 * 16 - 1]
