from pathlib import Path

import numpy as np
import pytest

from ecgrtl.golden.denoise import denoise
from ecgrtl.golden.records import open_record

SHORT = ("--samples", 4000)


def test_every_output_holds_the_denoised_signal(ecgrtl, ecg):
    for name in ("a.npy", "a.csv", "a.hea"):
        assert ecgrtl("denoise", *SHORT, "--method", "wavelet", "-o", name).status == 0
    expected = denoise(ecg[:4000] / 200, 360, "wavelet")
    assert np.load("a.npy")[:, 0] == pytest.approx(expected, abs=0.00251)
    for name in ("a.csv", "a.hea"):
        assert np.array_equal((open_record(name).read() - 1024) / 200, np.load("a.npy"))


def test_an_experiment_with_a_plot(ecgrtl):
    result = ecgrtl(
        "denoise", *SHORT, "--method", "cauchy", "--add-noise", "white", "--snr", 5, "--plot", "a.png", "--json"
    ).json
    assert result["snr_improvement_db"] > 2
    assert result["baseline_removed"]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_text_file_with_a_gap(ecgrtl, ecg):
    np.savetxt("in.txt", np.where(np.arange(3000) == 7, np.nan, ecg[:3000] * 5.0))
    ran = ecgrtl("denoise", "in.txt", "--fs", 360, "--unit", "uV", "--method", "db6", "--keep-baseline", "-o", "a.npy")
    assert "stay missing" in ran.err
    assert np.flatnonzero(np.isnan(np.load("a.npy"))).tolist() == [7]
    assert np.nanstd(np.load("a.npy")[:, 0] - denoise(ecg[:3000] / 200, 360, "db6", remove_baseline=False)) < 0.003


def test_other_commands_denoise_first_and_say_so(ecgrtl):
    ran = ecgrtl("compress", *SHORT, "--lossless", "--denoise", "cauchy", "-o", "a.ecgz")
    assert "against the denoised signal" in ran.err
    ecgrtl("denoise", *SHORT, "--method", "cauchy", "-o", "b.hea")
    assert np.array_equal(open_record("a.ecgz").read(), open_record("b").read())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "cauchi", "-o", "a.csv"], "Did you mean 'cauchy'"),
        (["--add-noise", "pink"], "unknown noise"),
        (["--add-noise", "white", "--snr", "nan"], "SNR must be"),
        (["--snr", 5, "-o", "a.csv"], "--add-noise"),
        (["--fs", 10, "-o", "a.csv"], "needs a rate"),
        (["--fs", "nan", "-o", "a.csv"], "outside"),
        (["--unit", "furlong", "-o", "a.csv"], "unknown unit"),
        (["-o", "a.wav", "--plot", "a.png"], ".hea, .csv or .npy"),
        (["-o", "a.csv", "--plot", "a.bmp"], ".png"),
        ([], "nothing to do"),
    ],
)
def test_bad_input_writes_nothing(ecgrtl, words, message):
    ran = ecgrtl("denoise", "--samples", 500, *words)
    assert (ran.status, message in ran.err, list(Path().iterdir())) == (2, True, [])
