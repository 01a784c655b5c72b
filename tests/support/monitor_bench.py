"""A cocotb test that feeds the monitor samples at a fixed rate, and reads nothing but its UART pin."""

import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer


async def listen(line, bit_ns, heard):
    while True:
        await FallingEdge(line)
        await Timer(bit_ns // 2, "ns")
        bits = []
        for _ in range(9):
            await Timer(bit_ns, "ns")
            bits.append(int(line.value))
        assert bits.pop() == 1, "no stop bit"
        heard.append(sum(bit << place for place, bit in enumerate(bits)))


@cocotb.test()
async def feed_and_listen(dut):
    plan, heard = json.loads(Path("plan.json").read_text()), bytearray()
    Clock(dut.clk, 10, "ns", impl="gpi").start()
    dut.rst.value, dut.s_axis_tvalid.value, dut.s_axis_tlast.value, dut.s_axis_tdata.value = 1, 0, 0, 0
    await Timer(25, "ns")
    dut.rst.value = 0
    cocotb.start_soon(listen(dut.uart_tx, 10 * plan["cycles_per_bit"], heard))
    for sample, last, gap in plan["samples"]:
        dut.s_axis_tdata.value, dut.s_axis_tlast.value, dut.s_axis_tvalid.value = sample & 0xFFFF, last, 1
        await Timer(10, "ns")
        if gap:
            dut.s_axis_tvalid.value = 0
            await Timer(10 * gap, "ns")
    Path("heard.bin").write_bytes(heard)
