import numpy as np
import pytest
from random_specs import compressor_spec, noise
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.compressor import CompressorSpec, compress_fixed
from ecgrtl.hdl.cores import describe


def test_bit_exact_on_every_simulator(simulator, record):
    spec = CompressorSpec() if simulator == "native" else CompressorSpec(block_length=64)
    assert_bit_exact(spec, [record if simulator == "native" else record.head(1100)], simulator)


@pytest.mark.parametrize("seed", range(6))
def test_random_specs(require, seed):
    assert_bit_exact(compressor_spec(seed), [], require("icarus"), seed=seed)


def test_the_random_specs_overflow_at_every_point_in_both_modes():
    overflowed = {
        (spec.overflow, point)
        for spec in map(compressor_spec, range(6))
        for point, count in compress_fixed(noise(spec.input_format, 500), spec).saturations.items()
        if count
    }
    assert len(overflowed) == 6


def test_one_sample_a_clock_and_the_stated_latency(ecg):
    spec = CompressorSpec(block_length=32)
    capture = run_at_full_rate(spec, ecg[:128])
    assert set(np.diff(capture.output_cycles)) == {4}
    assert capture.output_cycles[-1] - capture.last_input_cycle == describe(spec).latency
