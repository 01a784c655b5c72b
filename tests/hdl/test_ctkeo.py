import pytest
from marks import cocotb_is_thorough
from random_specs import tkeo_spec
from rtl_checks import assert_bit_exact, run_at_full_rate

from ecgrtl.golden.ctkeo import CtkeoSpec
from ecgrtl.hdl.cores import describe


@cocotb_is_thorough
def test_bit_exact(verilog_simulator, record):
    assert_bit_exact(CtkeoSpec(), [record.head(500)], verilog_simulator)


@pytest.mark.parametrize("spec", [*(CtkeoSpec(**tkeo_spec(n).to_dict()) for n in range(1)), CtkeoSpec(input_bits=30)])
def test_other_specs(spec):
    assert_bit_exact(spec, [], "amaranth")


def test_the_stated_latency(ecg):
    spec = CtkeoSpec(window=2, output_frac=0)
    capture = run_at_full_rate(spec, ecg[:40])
    assert capture.output_cycles[-1] - capture.last_input_cycle == describe(spec).latency
