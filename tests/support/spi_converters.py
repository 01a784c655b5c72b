"""Converters for cocotb, written from their pins outwards. They import nothing of ecgrtl.

Each takes anything with the pins `sclk`, `cs_n`, `copi` and `cipo`, converts one of `codes` in each frame, and returns
after the last. It appends the time in nanoseconds at which each frame began to `starts`.
"""

from cocotb.triggers import FallingEdge, First, RisingEdge, Timer
from cocotb.utils import get_sim_time


async def _edge(pins, kind):
    await First(kind(pins.sclk), RisingEdge(pins.cs_n))
    assert pins.cs_n.value == 0, "the frame was cut short"
    return get_sim_time("ns")


async def _drive(pins, bit, delay_ns):
    """The output is wrong until it has settled."""
    pins.cipo.value = 1 - bit
    await Timer(delay_ns, "ns")
    pins.cipo.value = bit


async def mcp3202(pins, codes, starts, channel=0):
    """After section 5 of data sheet DS21034D. `codes` are 0 to 4095."""
    for code in codes:
        await FallingEdge(pins.cs_n)
        starts.append(get_sim_time("ns"))
        command, rises = [], []
        while len(command) < 4:
            rises.append(await _edge(pins, RisingEdge))
            if command or pins.copi.value == 1:  # Zeros before the start bit are ignored.
                command.append(int(pins.copi.value))
        assert command == [1, 1, channel, 1], "expected start, single-ended, the channel, and MSB first"
        assert rises[-1] - rises[-2] >= 1111, "SCLK is too fast for a supply of 2.7 V"
        for bit in f"0{code:012b}":
            await _edge(pins, FallingEdge)
            await _drive(pins, int(bit), 200)
        await _edge(pins, RisingEdge)
        await RisingEdge(pins.cs_n)
        pins.cipo.value = 1  # It floats, and is pulled up.


async def shift_register(pins, codes, starts, mode, bits, command):
    """Any SPI peripheral: it sends a whole frame of `bits` bits for each code, and must receive `command`."""
    idle, late = divmod(mode, 2)
    leading, trailing = (FallingEdge, RisingEdge) if idle else (RisingEdge, FallingEdge)
    for code in codes:
        await FallingEdge(pins.cs_n)
        starts.append(get_sim_time("ns"))
        assert pins.sclk.value == idle
        received = ""
        for bit in f"{code:0{bits}b}":
            if late:
                await _edge(pins, leading)
            await _drive(pins, int(bit), 20)
            before = str(pins.copi.value)
            await _edge(pins, trailing if late else leading)
            await Timer(1, "ns")
            assert str(pins.copi.value) == before, "COPI changed at the sampling edge"
            received += before
            if not late:
                await _edge(pins, trailing)
        await First(leading(pins.sclk), RisingEdge(pins.cs_n))
        assert pins.cs_n.value == 1, "the frame is too long"
        assert int(received, 2) == command
