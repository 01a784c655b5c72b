import math

import numpy as np
import pytest
import pywt

from ecgrtl.golden.metrics import distortion, sqnr_db


def test_the_three_prds_by_hand():
    measured = distortion([1030, 1034, 1030, 1034], [1031.2, 1033, 1029, 1035], adc_zero=1024)
    assert measured.rmse == 1
    assert measured.prdn == pytest.approx(50)
    assert measured.prd == pytest.approx(100 / math.sqrt(68))
    assert measured.prd_raw == pytest.approx(100 / math.hypot(1032, 2))


def test_wavelet_measures_follow_the_papers_equations(ecg):
    original = ecg[:4096]
    restored = original // 8 * 8
    bands = [pywt.wavedec(signal - original.mean(), "db4", level=5) for signal in (original, restored)]
    errors = [np.linalg.norm(a - b) / np.linalg.norm(a) for a, b in zip(*bands, strict=True)]
    measured = distortion(original, restored)
    assert measured.wwprd == pytest.approx(np.average(errors, weights=[np.abs(band).sum() for band in bands[0]]))
    assert measured.wedd == pytest.approx(np.average(errors, weights=[(band**2).sum() for band in bands[0]]))


def test_a_flat_original_is_either_exact_or_infinitely_wrong():
    assert distortion([5] * 9, [5] * 9).prdn == 0
    assert distortion([5] * 9, [6] * 9).prdn == math.inf


def test_sqnr():
    assert sqnr_db([10, -10], [11, -9]) == pytest.approx(20)
    assert sqnr_db([1, 2], [1, 2]) == math.inf
