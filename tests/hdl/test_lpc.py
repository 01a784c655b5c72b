import numpy as np
import pytest
from marks import thorough
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.compressor import Compressed, decompress_fixed
from ecgrtl.golden.lpc import LpcSpec, StandaloneSpec
from ecgrtl.golden.metrics import distortion
from ecgrtl.hdl.cores import describe


@pytest.mark.parametrize("simulator", ["native", thorough("icarus"), thorough("verilator")])
def test_bit_exact_on_every_verilog_simulator(require, simulator, record):
    spec, samples = (LpcSpec(), record.length) if simulator == "native" else (LpcSpec(block_length=12), 100)
    assert_bit_exact(spec, [record.head(samples)], require(simulator))


@pytest.mark.parametrize(
    "spec",
    [
        LpcSpec(order=1, lpc_bits=3, input_bits=2, block_length=5),
        thorough(LpcSpec(order=9, lpc_bits=7, input_bits=20, work_frac=30)),
    ],
)
def test_other_widths(require, spec, record):
    assert_bit_exact(spec, [record.head(20000)], require("native"))


def test_a_silent_block_takes_every_retry_and_stays_within_the_stated_latency(require):
    capture = run_at_full_rate(LpcSpec(), np.zeros(1024, int), require("native"))
    assert capture.outputs.data.tolist() == [0] * 4
    assert capture.output_cycles[-1] - capture.last_input_cycle <= describe(LpcSpec()).latency


@pytest.mark.parametrize("arch", ["serial", thorough("parallel")])
def test_the_standalone_compressor_gives_all_that_a_decoder_needs(require, record, ecg, arch):
    spec = StandaloneSpec(arch=arch)
    assert_bit_exact(spec, [record.head(5000)], require("native"))
    words = run_at_full_rate(spec, ecg[:10240], "native").outputs.data.astype(np.int16).astype(int).reshape(10, -1)
    restored = decompress_fixed(Compressed(spec.compressor, 10000, words[:, :4], words[:, 4:].ravel(), {}))
    assert distortion(ecg[:10000], restored).prdn < 9
