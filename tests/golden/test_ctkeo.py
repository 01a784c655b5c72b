from fractions import Fraction

import numpy as np
import pytest
from random_specs import noise, split

from ecgrtl.golden import InputError
from ecgrtl.golden.ctkeo import CtkeoSpec, FixedCtkeo, FloatCtkeo, ctkeo
from ecgrtl.golden.fixed.fxp import to_fxp
from ecgrtl.golden.tkeo import tkeo


def test_two_sinusoids_have_the_known_constant_energy():
    angle = 0.3 * np.arange(100)
    expected = 2 * 5 * np.cos(0.7) * np.sin(0.3 * 2) ** 2
    np.testing.assert_allclose(ctkeo(2 * np.cos(angle), 5 * np.cos(angle + 0.7), lag=2), np.full(96, expected))


def test_a_signal_with_itself_gives_its_teager_energy(ecg):
    assert np.array_equal(ctkeo(ecg[:300], ecg[:300], 3), tkeo(ecg[:300], 3))


def test_the_half_is_exact_at_the_widest_input():
    spec = CtkeoSpec(input_bits=30)
    x, y = (noise(spec.input_format, 50, seed).tolist() for seed in (1, 2))
    exact = [x[n] * y[n] - Fraction(x[n - 1] * y[n + 1] + x[n + 1] * y[n - 1], 2) for n in range(1, 49)]
    assert any(value.denominator == 2 for value in exact)
    assert [Fraction(code, 2) for code in FixedCtkeo(spec).process(x, y).tolist()] == exact


@pytest.mark.parametrize("spec", [CtkeoSpec(), CtkeoSpec(lag=3, window=7)])
def test_both_models_stream_and_give_window_sums(spec, ecg):
    x, y = ecg[:400], ecg[400:800]
    energy = ctkeo(x, y, spec.lag)
    sums = energy[: len(energy) // spec.window * spec.window].reshape(-1, spec.window).sum(axis=1)
    for model, scale in (FloatCtkeo(spec), 1), (FixedCtkeo(spec), 2):
        streamed = [model.process(*pair) for pair in zip(split(x), split(y), strict=True)]
        assert np.array_equal(np.concatenate(streamed), scale * sums)


def test_dropping_the_half_rounds_and_fxp_comes_back():
    spec = CtkeoSpec(output_frac=0, rounding="half_even")
    x, y = (noise(spec.input_format, 60, seed) for seed in (1, 2))
    result = FixedCtkeo(spec).process(to_fxp(x, spec.input_format), y)
    assert np.array_equal(result.get_val(), np.rint(ctkeo(x, y)))


@pytest.mark.parametrize("run", [ctkeo, FloatCtkeo().process, FixedCtkeo().process])
def test_unequal_lengths_are_refused(run):
    with pytest.raises(InputError, match="one shape"):
        run([1, 2, 3], [1, 2])
