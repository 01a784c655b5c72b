import pickle

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfiltfilt, welch
from typed_beats import ecg_of

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.denoise import METHODS, denoise, denoise_record, methods
from ecgrtl.golden.denoise.components import switching_mean
from ecgrtl.golden.denoise.itd import itd
from ecgrtl.golden.denoise.mspca import svr_period
from ecgrtl.golden.metrics.denoising import measure_denoising, snr_improvement_db
from ecgrtl.golden.noise import add_noise, make_noise
from ecgrtl.golden.records import MISSING, Lead, Record
from ecgrtl.golden.records.write import write_record

QUICK = [name for name in METHODS if "emd" not in name]


@pytest.fixture(scope="module")
def clean(ecg):
    """Half a minute of real ECG in millivolts, without the wander that two of the methods remove."""
    return sosfiltfilt(butter(4, 0.67, "highpass", fs=360, output="sos"), ecg[:10_800] / 200)


@pytest.mark.parametrize("fs", [128, 250, 360, 1000])
@pytest.mark.parametrize("method", METHODS)
def test_gain_on_white_noise_without_a_shift(clean, method, fs):
    signal = resample_poly(clean, fs, 360)[: 5001 if "emd" in method else -1]
    noisy = add_noise(signal, fs, "white", 5)
    denoised = denoise(noisy, fs, method)
    assert snr_improvement_db(signal, noisy, denoised) >= (6.1 if method == "itd-asmf" and fs >= 250 else 2)
    errors = [np.std(np.roll(denoised, shift) - signal) for shift in range(-3, 4)]
    assert np.argmin(errors) == 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_short_flat_and_odd_signals(clean, method):
    spike = np.zeros(2000)
    spike[1000] = 1
    for signal in (clean[:0], clean[:1], clean[:2], clean[:33], clean[:1100], np.ones(2000), spike, np.arange(2000.0)):
        denoised = denoise(signal, 360, method)
        assert denoised.shape == signal.shape
        assert np.isfinite(denoised).all()


@pytest.mark.parametrize("method", QUICK)
def test_the_unit_and_offset_do_not_matter(clean, method):
    noisy = add_noise(clean, 360, "emg", 10)
    in_codes = denoise(noisy * 200 + 1024, 360, method, remove_baseline=False)
    assert (in_codes - 1024) / 200 == pytest.approx(denoise(noisy, 360, method, remove_baseline=False), abs=1e-6)


@pytest.mark.parametrize("method", QUICK)
def test_blocks_join_without_a_seam(clean, method, monkeypatch):
    noisy = add_noise(clean, 360, "white", 10)
    whole = denoise(noisy, 360, method, remove_baseline=False)
    monkeypatch.setattr(methods, "_BLOCK_S", 12)
    difference = denoise(noisy, 360, method, remove_baseline=False) - whole
    assert 0 < difference.std() < 0.4 * np.std(noisy - clean)
    assert np.abs(difference[[4095, 4096, 8191, 8192]]).max() < np.std(noisy - clean)


@pytest.mark.parametrize(
    ("method", "asked", "removed"), [("cauchy", None, True), ("db6", False, False), ("wavelet", True, True)]
)
def test_baseline(clean, method, asked, removed):
    wander = np.sin(2 * np.pi * 0.1 * np.arange(len(clean)) / 360)
    left = np.std(denoise(clean + wander, 360, method, remove_baseline=asked) - clean) / wander.std()
    assert left < 0.2 if removed else left > 0.9


def test_mspca_keeps_a_lone_ectopic_beat():
    signal, peaks = ecg_of("N" * 40 + "V" + "N" * 40)
    noisy = add_noise(signal, 360, "white", 5)
    denoised, window = denoise(noisy, 360, "mspca"), np.arange(-40, 60)
    normal = signal[peaks[5] + window]
    departure = signal[peaks[40] + window] - normal
    assert (denoised[peaks[40] + window] - normal) @ departure / (departure @ departure) == pytest.approx(1, abs=0.1)
    plain = snr_improvement_db(signal, noisy, denoise(noisy, 360, "wavelet"))
    assert snr_improvement_db(signal, noisy, denoised) > plain + 2


def test_the_singular_value_ratio_finds_the_period():
    assert svr_period(ecg_of("N" * 30, rr_s=0.9)[0], 360) == 324


def test_itd_gives_proper_rotations():
    (rotation,) = itd(np.random.default_rng(1).normal(size=500).cumsum(), 1)
    rising = np.diff(rotation) > 0
    assert (rotation[1:-1][rising[:-1] & ~rising[1:]] > 0).all()
    assert (rotation[1:-1][~rising[:-1] & rising[1:]] < 0).all()


def test_the_switching_mean_follows_its_equation(clean):
    windows = np.lib.stride_tricks.sliding_window_view(clean[:400], 9)
    far = np.abs(windows[:, 4] - windows.mean(axis=1)) >= 0.1 * windows.std(axis=1)
    assert switching_mean(clean[:400], 9)[4:-4] == pytest.approx(np.where(far, windows.mean(axis=1), windows[:, 4]))


def test_a_record_is_denoised_alike_in_any_chunks(ecg, monkeypatch):
    monkeypatch.setattr(methods, "_BLOCK_S", 12)
    codes = np.column_stack([ecg[:9000] + 1024, ecg[:9000]])
    leads = [Lead("II", 200, 1024), Lead("ABP", 10, unit="mmHg")]
    expected = np.rint(denoise(ecg[:9000] / 200, 360, "db6") * 200 + 1024)
    with pytest.warns(InputWarning, match="'ABP' is in mmHg"):
        denoised = pickle.loads(pickle.dumps(denoise_record(Record.from_codes("a", 360, leads, codes), "db6")))
    assert np.array_equal(np.concatenate(list(denoised.chunks(1111))), np.column_stack([expected, ecg[:9000]]))

    codes[100:200, 0] = MISSING
    with_gap = denoise_record(Record.from_codes("a", 360, leads[:1], codes[:, 0]), "db6").read()[:, 0]
    assert np.array_equal(with_gap == MISSING, codes[:, 0] == MISSING)
    assert np.std((with_gap - expected)[2000:]) < 1


@pytest.mark.parametrize(
    ("kind", "low", "high"), [("mains50", 49, 51), ("mains60", 59, 61), ("wander", 0, 0.7), ("emg", 18, 152)]
)
def test_noises_lie_in_their_bands_at_the_ratio_asked(clean, kind, low, high):
    noise = add_noise(clean, 500, kind, 7, seed=3) - clean
    hertz, power = welch(noise, 500, nperseg=5000)
    assert power[(hertz >= low) & (hertz <= high)].sum() > 0.99 * power.sum()
    assert 10 * np.log10(clean.var() / np.mean(noise**2)) == pytest.approx(7)
    assert np.array_equal(make_noise(kind, 99, 500, 3), make_noise(kind, 99, 500, 3))
    assert not np.array_equal(make_noise(kind, 99, 500, 3), make_noise(kind, 99, 500, 4))


def test_recorded_noise_is_resampled_and_extended(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGRTL_DATA", str(tmp_path))
    with pytest.raises(InputError, match="fetch nstdb"):
        make_noise("ma", 10, 360)
    tone = np.rint(500 * np.cos(2 * np.pi * 10 * np.arange(3601) / 360)).astype(int)
    write_record(Record.from_codes("ma", 360, [Lead("noise", 200)], tone), tmp_path / "nstdb/ma.hea")
    hertz, power = welch(make_noise("ma", 9000, 250), 250, nperseg=250)
    assert hertz[power.argmax()] == 10


def test_the_measures():
    measured = measure_denoising(lambda signal: signal / 2, [2, -2], [10, 6])
    assert (measured.rmsd, measured.rmse, measured.rmsv) == pytest.approx((17**0.5, 4, 1))
    assert measured.snr_improvement_db == pytest.approx(10 * np.log10(64 / 17))
