import numpy as np
import pytest
from marks import thorough
from random_specs import tkeo_spec
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.hdl.cores import describe


def test_bit_exact_on_every_simulator(simulator, record):
    assert_bit_exact(TkeoSpec(), [record.head(1000)], simulator)


@pytest.mark.parametrize(
    "spec", [*map(tkeo_spec, range(3)), *(thorough(tkeo_spec(n)) for n in range(3, 6)), TkeoSpec(input_bits=31)]
)
def test_random_specs(require, spec):
    assert_bit_exact(spec, [], require("icarus"))


@pytest.mark.parametrize("spec", [TkeoSpec(), TkeoSpec(window=2, output_bits=10)])
def test_one_sample_a_clock_and_the_stated_latency(ecg, spec):
    capture = run_at_full_rate(spec, ecg[:40])
    assert set(np.diff(capture.output_cycles)) == {spec.window}
    assert capture.output_cycles[-1] - capture.last_input_cycle == describe(spec).latency
