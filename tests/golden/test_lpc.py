from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

from ecgrtl.golden.blocks.lpc import fit_predictors, quantise_predictors
from ecgrtl.golden.fixed import QFormat


def exactly_stable(codes, frac):
    """The Schur-Cohn test in rational arithmetic."""
    polynomial = [Fraction(1), *(Fraction(-int(code), 1 << frac) for code in codes)]
    while len(polynomial) > 1:
        reflection = polynomial[-1] / polynomial[0]
        if abs(reflection) >= 1:
            return False
        polynomial = [a - reflection * b for a, b in zip(polynomial, reversed(polynomial), strict=True)][:-1]
    return True


@pytest.mark.parametrize("order", [1, 4, 10])
def test_levinson_durbin_agrees_with_scipy(ecg, order):
    signal = ecg[:2500].astype(float)
    predictors = fit_predictors(signal, order, 1024)
    assert len(predictors) == 3
    for predictor, block in zip(predictors, np.split(signal, [1024, 2048]), strict=True):
        lags = np.correlate(block, block, "full")[len(block) - 1 :][: order + 1]
        np.testing.assert_allclose(predictor, solve_toeplitz(lags[:-1], lags[1:]), atol=1e-8)


def test_silence_gets_the_zero_predictor():
    assert not fit_predictors(np.zeros(64), 4, 32).any()


@pytest.mark.parametrize("bits", [3, 5, 8, 12, 20])
@pytest.mark.parametrize("order", [1, 4, 12])
def test_quantised_predictors_fit_and_are_stable(ecg, bits, order):
    n = np.arange(1024)
    awkward = [
        np.full(1024, 2047),
        np.clip(ecg[:1024] * 40, -2048, 2047),
        2047 * (-1) ** n,
        n,
        2000 * np.sin(n * np.pi / 1023) ** 4,
    ]
    word = QFormat(bits, bits - 3)
    codes = quantise_predictors(fit_predictors(np.concatenate([ecg[:20480], *awkward]), order, 1024), word)
    assert word.low <= codes.min() <= codes.max() <= word.high
    assert all(exactly_stable(row, word.frac) for row in codes)


def test_only_a_set_that_rounds_to_unstable_is_moved():
    word = QFormat(8, 5)
    assert not exactly_stable([32], word.frac)
    assert quantise_predictors(np.array([[0.9], [0.999]]), word).tolist() == [[29], [31]]
