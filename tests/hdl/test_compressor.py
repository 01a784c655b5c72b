import numpy as np
import pytest
from marks import thorough
from random_specs import compressor_spec, noise
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.compressor import CompressorSpec, compress_fixed
from ecgrtl.hdl.cores import describe


@pytest.mark.parametrize("simulator", ["native", "icarus", "verilator", thorough("amaranth")], indirect=True)
def test_bit_exact_on_every_simulator(simulator, record):
    spec = CompressorSpec() if simulator == "native" else CompressorSpec(block_length=64)
    assert_bit_exact(spec, [record if simulator == "native" else record.head(1100)], simulator)


@pytest.mark.parametrize("simulator", ["native", thorough("verilator")])
def test_the_serial_form_gives_the_same_bits(require, simulator, record):
    spec = CompressorSpec(arch="serial", block_length=1024 if simulator == "native" else 16)
    assert_bit_exact(spec, [record if simulator == "native" else record.head(200)], require(simulator))


@pytest.mark.parametrize(
    ("seed", "arch"),
    [(0, "parallel"), *(thorough(n, "parallel") for n in range(1, 6)), *(thorough(n, "serial") for n in (1, 3, 5))],
)
def test_random_specs(require, seed, arch):
    assert_bit_exact(compressor_spec(seed).replace(arch=arch), [], require("icarus"), seed=seed)


def test_the_random_specs_overflow_at_every_point_in_both_modes():
    overflowed = {
        (spec.overflow, point)
        for spec in map(compressor_spec, range(6))
        for point, count in compress_fixed(noise(spec.input_format, 500), spec).saturations.items()
        if count
    }
    assert len(overflowed) == 6


@pytest.mark.parametrize("arch", ["parallel", "serial"])
def test_the_stated_rate_and_latency(ecg, arch):
    core = describe(CompressorSpec(block_length=32, arch=arch))
    capture = run_at_full_rate(core.spec, ecg[:64])
    assert set(np.diff(capture.output_cycles)) == {4 * core.cycles_per_sample}
    assert capture.output_cycles[-1] - capture.last_input_cycle == core.latency
    assert (core.cycles_per_sample == 1) == (arch == "parallel")
