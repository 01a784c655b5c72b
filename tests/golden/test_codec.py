import hashlib

import numpy as np
import pytest
import pywt
from random_specs import codec_spec, noise, split

from ecgrtl.golden import InputError
from ecgrtl.golden.codec import CodecSpec, FixedEncoder, decode, encode, round_trip_float
from ecgrtl.golden.codec.float_model import analyse_float
from ecgrtl.golden.codec.transform import Transform


@pytest.mark.parametrize("wavelet", ["bior4.4", "db4"])
def test_the_float_transform_is_that_of_pywavelets_and_the_fixed_one_follows_it(ecg, wavelet):
    spec, frame = CodecSpec(wavelet=wavelet, coef_bits=20, data_bits=28), ecg[:1000]
    theirs = pywt.wavedec(np.pad(frame - frame[0], (0, spec.delay), "edge"), wavelet, "zero", spec.levels)[::-1]
    for ours, fixed, band in zip(analyse_float(frame * 1.0, spec), Transform(spec).analyse(frame), theirs, strict=True):
        np.testing.assert_allclose(ours, band[: len(ours)], atol=1e-9)
        np.testing.assert_allclose(spec.data_format.real(fixed), ours, atol=0.01)


@pytest.mark.parametrize("length", [1, 2, 17, 255, 256, 257, 1000])
@pytest.mark.parametrize(("wavelet", "levels"), [("bior4.4", 4), ("db4", 6), ("haar", 1)])
def test_the_finest_step_restores_every_sample_of_any_length(ecg, length, wavelet, levels):
    spec = CodecSpec(step=1, frame_length=256, wavelet=wavelet, levels=levels, data_bits=20)
    signal = ecg[100 : 100 + length]
    assert np.abs(decode(encode(signal, spec), spec) - signal).max() <= 2
    assert np.abs(round_trip_float(signal, spec) - signal).max() <= 2


def test_fixed_point_costs_little_against_float(ecg):
    fixed, exact = (np.std(ecg - restored) for restored in (decode(encode(ecg)), round_trip_float(ecg)))
    assert fixed == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_lossless_on_noise_extremes_and_silence(seed):
    spec = codec_spec(seed).replace(step=0, frame_length=3000)
    word = spec.input_format
    signal = np.concatenate([noise(word, 3000), np.tile([word.low, word.high], 1500), np.zeros(100, int)])
    assert np.array_equal(decode(encode(signal, spec), spec), signal)


def test_noise_grows_by_under_a_tenth():
    assert len(encode(noise(CodecSpec().input_format, 16384), CodecSpec(step=0))) < 1.1 * 16384 * 12 / 8


def test_any_split_gives_the_same_bytes(ecg):
    spec = CodecSpec(frame_length=500)
    encoder = FixedEncoder(spec)
    data = b"".join(map(encoder.process, split(ecg[:3333]))) + encoder.process([], last=True)
    assert data == encode(ecg[:3333], spec)


def test_a_step_waits_for_the_next_frame(ecg):
    spec = CodecSpec(frame_length=500)
    encoder = FixedEncoder(spec)
    data = encoder.process(ecg[:10])
    encoder.load(0)
    errors = decode(data + encoder.process(ecg[10:1000]), spec) - ecg[:1000]
    assert (errors[:500].any(), errors[500:].any()) == (True, False)


def test_a_lost_or_damaged_frame_is_named(ecg):
    encoder = FixedEncoder(CodecSpec(frame_length=100))
    first, second, third = (encoder.process(piece) for piece in ecg[:300].reshape(3, -1))
    with pytest.raises(InputError, match="frame 1 should start"):
        decode(first + third)
    with pytest.raises(InputError, match=f"byte {len(first) + 1} is damaged"):
        decode(first + second[:-3])


@pytest.mark.parametrize("step", [0.5, -1, 5000, float("nan")])
def test_a_step_out_of_range_is_refused(step):
    with pytest.raises(InputError, match="step must be"):
        CodecSpec(step=step)


def test_the_initial_probabilities_are_those_of_format_version_1():
    assert hashlib.sha256(CodecSpec.coding.priors.tobytes()).hexdigest()[:16] == "db3d61cfc08fd361"
