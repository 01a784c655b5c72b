import numpy as np
import pytest
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.prefilter import PrefilterSpec
from ecgrtl.hdl.cores import describe


def test_bit_exact(require, record):
    assert_bit_exact(PrefilterSpec(), [record.head(10_000)], require("native"), stall=0.6)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "spec",
    [
        PrefilterSpec(fs=100, input_bits=6, output_bits=4, state_frac=0, rounding="half_even", overflow="wrap"),
        PrefilterSpec(fs=250, input_bits=24, corner_hz=0.05, mains_hz=0, rounding="floor"),
    ],
)
def test_other_specs(require, spec, record):
    assert_bit_exact(spec, [record.head(3000)], require("native"))


def test_the_stated_latency_and_rate():
    core, capture = describe(PrefilterSpec()), run_at_full_rate(PrefilterSpec(), np.arange(4))
    assert capture.output_cycles[-1] - capture.last_input_cycle == core.latency
    assert capture.output_cycles[-1] - capture.output_cycles[-2] == core.cycles_per_sample
