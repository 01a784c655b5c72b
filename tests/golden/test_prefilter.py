import numpy as np
import pytest
from random_specs import split
from scipy import signal

from ecgrtl.golden import InputError
from ecgrtl.golden.prefilter import FixedPrefilter, FloatPrefilter, PrefilterSpec
from ecgrtl.scripts.sweep.cores.prefilter import st_error_uv


@pytest.mark.parametrize(("fs", "corner", "mains"), [(360, 0.5, 60), (1000, 0.05, 50), (128, 0.5, 50)])
def test_the_float_model_is_scipys_butterworth_and_notch(ecg, fs, corner, mains):
    spec = PrefilterSpec(fs=fs, corner_hz=corner, mains_hz=mains, input_bits=16)
    samples = np.r_[np.zeros(spec.recovery), ecg[:3000]]
    b, a = signal.butter(1, corner, "highpass", fs=fs)
    expected = signal.lfilter(*signal.iirnotch(mains, mains / 2, fs), signal.lfilter(b / b[0], a, samples))
    np.testing.assert_allclose(FloatPrefilter(spec).process(samples), expected, atol=1e-6)


def test_both_models_stream_and_agree(ecg):
    spec, samples = PrefilterSpec(corner_bits=10), ecg[:9000] + np.repeat([900, -900, 0], 3000)
    outputs = []
    for kind in FixedPrefilter, FloatPrefilter:
        model = kind(spec)
        outputs.append(np.concatenate([model.process(piece) for piece in split(samples)]))
        assert np.array_equal(outputs[-1], kind(spec).process(samples))
    assert np.std(outputs[0] - outputs[1]) < 0.5


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("fs", [100, 120, 128, 250, 360, 1000, 2000])
def test_hum_falls_by_30_db_at_any_rate(fs, mains):
    hum = np.rint(1000 * np.cos(2 * np.pi * mains * np.arange(5 * fs) / fs)).astype(int)
    assert abs(FixedPrefilter(PrefilterSpec(fs=fs, mains_hz=mains)).process(hum)[-fs:]).max() < 32


@pytest.mark.parametrize("rounding", ["floor", "half_up"])
def test_every_constant_gives_exactly_zero(rounding):
    spec = PrefilterSpec(corner_hz=0.05, state_frac=0, rounding=rounding)
    levels = np.random.default_rng(0).permutation(4096) - 2048
    outputs = FixedPrefilter(spec).process(np.repeat(levels, spec.recovery + 20))
    assert not outputs.reshape(4096, -1)[:, spec.recovery :].any()


def test_it_settles_within_a_second_of_reset_and_of_a_lead_coming_back():
    noise = np.random.default_rng(0).integers(0, 3, 2160)
    outputs = FixedPrefilter(PrefilterSpec(corner_hz=0.05)).process(np.repeat([1500, 2040, -700], 720) + noise)
    assert abs(outputs.reshape(3, -1)[:, 360:]).max() < 10


@pytest.mark.parametrize("corner", [0.05, 0.5])
def test_the_st_error_is_that_of_a_first_order_filter(corner):
    rate = 2 * np.pi * corner
    expected = 3000 * (1 - np.exp(-rate * 0.1)) * np.exp(-rate * 0.07)
    assert st_error_uv(PrefilterSpec(corner_hz=corner, mains_hz=0)) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("settings", [{"coef_frac": 4}, {"fs": 100.1, "coef_frac": 10}])
def test_coefficients_that_make_it_unstable_are_refused(settings):
    with pytest.raises(InputError, match="unstable"):
        PrefilterSpec(**settings)
