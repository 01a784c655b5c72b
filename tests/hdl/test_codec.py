import numpy as np
import pytest
from marks import cocotb_is_thorough, thorough
from random_specs import codec_spec, noise
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.codec import CodecSpec, decode
from ecgrtl.golden.ecgz import compress
from ecgrtl.golden.metrics import distortion
from ecgrtl.hdl.cores import describe


@cocotb_is_thorough
def test_bit_exact_on_every_verilog_simulator(verilog_simulator, record):
    # The flush at the end of a frame grows with the levels, and cocotb pays for each of its cycles.
    spec, samples = (CodecSpec(), 20000) if verilog_simulator == "native" else (CodecSpec(levels=2, wavelet="db2"), 200)
    assert_bit_exact(spec, [record.head(samples)], verilog_simulator)


@pytest.mark.parametrize(
    "spec",
    [
        *(thorough(codec_spec(seed)) for seed in range(6)),
        CodecSpec(wavelet="db4", levels=6, overflow="wrap", data_frac=4),
    ],
)
def test_random_specs(require, spec, record):
    assert_bit_exact(spec, [record.head(300)], require("native"))


@pytest.mark.parametrize(("step", "worst_prdn"), [(0, 0), (16, 3)])
def test_bytes_captured_from_the_verilog_decode_and_are_those_of_the_file(
    require, record, ecg, tmp_path, step, worst_prdn
):
    spec = CodecSpec()
    capture = run_at_full_rate(spec, describe(spec).frames([ecg[:20000]], [16 * step]), require("native"))
    captured = capture.outputs.data.astype(np.uint8).tobytes()
    assert distortion(ecg[:20000], decode(captured, spec)).prdn <= worst_prdn
    compress(record.head(20000), tmp_path / "a.ecgz", step=step)
    assert (tmp_path / "a.ecgz").read_bytes().endswith(captured)


def test_full_scale_noise_stays_within_the_stated_timing(require):
    core = describe(CodecSpec())
    capture = run_at_full_rate(core.spec, noise(core.sample_format, 8192), require("native"))
    assert 0 < capture.output_cycles[-1] - capture.last_input_cycle <= core.latency
    assert capture.output_cycles[-1] <= 8192 * core.cycles_per_sample
