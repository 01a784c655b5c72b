"""The cocotb test of `SpiAdc`. The environment's SPI_SETTINGS holds its spec."""

import json
import os
import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from spi_converters import mcp3202, shift_register

CLOCK_NS = 100


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def samples_and_rate(dut):
    spec, rng = json.loads(os.environ["SPI_SETTINGS"]), random.Random(0)
    half = 1 << (spec["data_bits"] - 1)
    samples = [-half, half - 1, 0, -1, *(rng.randrange(-half, half) for _ in range(12))]
    codes = [sample + half if spec["coding"] == "offset_binary" else sample % (2 * half) for sample in samples]
    starts, received, drops = [], [], []
    if spec["frame_bits"] == 17:
        converter = mcp3202(dut, codes, starts)
    else:
        others = ~((2 * half - 1) << spec["data_lsb"])
        frames = [(code << spec["data_lsb"]) | (rng.getrandbits(spec["frame_bits"]) & others) for code in codes]
        converter = shift_register(dut, frames, starts, spec["mode"], spec["frame_bits"], spec["command"])

    async def receive():
        while True:
            await RisingEdge(dut.clk)
            if dut.o__valid.value and dut.o__ready.value:
                received.append(dut.o__payload.value.to_signed())
            if dut.dropped.value:
                drops.append(len(starts) - 1)
            dut.o__ready.value = len(starts) not in (6, 7, 8) or (len(starts) == 8 and dut.cs_n.value == 0)

    dut.rst.value, dut.cipo.value, dut.o__ready.value = 1, 1, 1
    Clock(dut.clk, CLOCK_NS, "ns").start()
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    cocotb.start_soon(receive())
    await converter
    await ClockCycles(dut.clk, 3)

    assert drops == [6]
    assert received == samples[:6] + samples[7:]
    errors = [start - number * 1e9 / spec["fs"] for number, start in enumerate(starts)]
    assert max(errors) - min(errors) < CLOCK_NS
