import numpy as np
import pytest
from random_specs import split
from scipy.linalg import solve_toeplitz

from ecgrtl.golden import InputError
from ecgrtl.golden.lpc import FixedLpc, LpcSpec


def test_it_is_within_one_step_of_scipy(ecg):
    sets = FixedLpc().process(ecg[:20480])
    for block, codes in zip(ecg[:20480].reshape(-1, 1024), sets, strict=True):
        lags = np.correlate(block, block, "full")[1023:1028].astype(float)
        assert np.abs(codes - 512 * solve_toeplitz(lags[:4], lags[1:])).max() < 1.5


def test_any_split_gives_the_same_sets(ecg):
    model = FixedLpc()
    pieces = [model.process(piece) for piece in split(ecg[:9000])]
    assert np.array_equal(np.concatenate(pieces), FixedLpc().process(ecg[:9000]))


@pytest.mark.parametrize("lpc_bits", [3, 5, 8, 12, 20])
@pytest.mark.parametrize("order", [1, 4, 8])
def test_every_set_is_stable_even_where_the_first_fit_is_not(ecg, lpc_bits, order):
    phase = np.linspace(0, np.pi, 1024)
    smooth = [np.rint(2047 * np.sin(phase) ** 2 * np.cos(phase * cycles)) for cycles in (0, 1, 7, 100)]
    signal = np.concatenate([*smooth, np.full(1024, -2048), np.clip(ecg[:4096] * 20, -2048, 2047)])
    model = FixedLpc(LpcSpec(lpc_bits=lpc_bits, order=order))
    for predictor in model.spec.lpc_format.real(model.process(signal)):
        assert np.abs(np.roots([1, *-predictor])).max(initial=0) < 1
    assert model.retries > 0 or (order, lpc_bits) == (1, 20)


def test_a_recursion_too_coarse_for_its_proof_is_refused():
    with pytest.raises(InputError, match="work_frac must be at least 17"):
        LpcSpec(order=12, work_frac=14)
