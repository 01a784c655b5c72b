"""The fixed-point model as the scoreboard of a cocotb test of your own.

python examples/cocotb_scoreboard.py [FILE.v] runs it under Icarus, on that `ecgrtl_tkeo` or the generated one.
"""

import sys
import tempfile
from collections import deque
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from ecgrtl.golden.records import open_record
from ecgrtl.golden.tkeo import FixedTkeo, TkeoSpec
from ecgrtl.hdl import generate

SPEC = TkeoSpec()
SAMPLES = 500
ADC_ZERO = 1024


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def energies_match_the_model(dut):
    Clock(dut.clk, 10, "ns").start(start_high=False)
    dut.rst.value, dut.s_axis_tvalid.value, dut.m_axis_tready.value = 1, 0, 1
    await RisingEdge(dut.clk)
    dut.rst.value = 0

    model, expected = FixedTkeo(SPEC), deque()
    unsent = deque((open_record().head(SAMPLES).read()[:, 0] - ADC_ZERO).tolist())
    while unsent or expected:
        dut.s_axis_tvalid.value = bool(unsent)
        dut.s_axis_tdata.value = unsent[0] if unsent else 0
        await RisingEdge(dut.clk)
        # The model streams, so it takes each sample as the design does, and says what is then owed.
        if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
            expected.extend(model.process([unsent.popleft()]))
        if dut.m_axis_tvalid.value:
            assert expected, "an output came that the model does not have"
            assert dut.m_axis_tdata.value.to_signed() == expected.popleft()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        verilog = Path(sys.argv[1]).absolute() if sys.argv[1:] else generate(SPEC, folder)[0]
        runner = get_runner("icarus")
        runner.build(sources=[verilog], hdl_toplevel="ecgrtl_tkeo", build_dir=folder, timescale=("1ns", "1ps"))
        tests, failures = get_results(runner.test(test_module=Path(__file__).stem, hdl_toplevel="ecgrtl_tkeo"))
    raise SystemExit(failures > 0 or tests == 0)
