"""A cocotb test of the whole monitor: an MCP3202 on its SPI pins, and a receiver on its UART pin."""

import json
from pathlib import Path
from types import SimpleNamespace

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Timer
from monitor_bench import listen
from spi_converters import mcp3202


@cocotb.test()
async def convert_and_listen(dut):
    plan, heard = json.loads(Path("plan.json").read_text()), bytearray()
    Clock(dut.clk, plan["clock_ns"], "ns", impl="gpi").start()
    dut.rst.value = dut.adc_cipo.value = 1
    await Timer(3 * plan["clock_ns"] + 100, "ns")
    dut.rst.value = 0
    cocotb.start_soon(listen(dut.uart_tx, plan["bit_ns"], heard))
    pins = SimpleNamespace(sclk=dut.adc_sclk, cs_n=dut.adc_cs_n, copi=dut.adc_copi, cipo=dut.adc_cipo)
    await mcp3202(pins, plan["codes"], [])
    Path("heard.bin").write_bytes(heard)
