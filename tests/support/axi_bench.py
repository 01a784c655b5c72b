"""A cocotb test whose AXI4-Stream source and sink we did not write."""

import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from ecgrtl.golden.tkeo import FixedTkeo


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def energies(dut):
    rng = random.Random(1)
    Clock(dut.clk, 10, "ns").start(start_high=False)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, byte_lanes=1)
    for driver in source, sink:
        driver.set_pause_generator(iter(lambda: rng.random() < 0.4, None))
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    samples = [rng.randrange(-2048, 2048) for _ in range(200)]
    await source.send([sample & 0xFFFF for sample in samples])
    for energy in FixedTkeo().process(samples):
        assert (await sink.recv()).tdata == [energy & 0xFFFFFF]
