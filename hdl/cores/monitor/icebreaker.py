"""The monitor on an iCEBreaker board. It has been simulated, placed and routed, but never run on one."""

from typing import ClassVar

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.hdl.blocks.uart import Receiver
from ecgrtl.hdl.cores.monitor.top import Monitor

CLOCK_HZ = 12_000_000
SAMPLE_BITS = 14

#: The iCE40's block RAMs read as zero for some microseconds after configuration.
_STARTUP_CYCLES = 255


class Icebreaker(wiring.Component):
    """The board has no ADC, so samples come over its USB serial port, and the results go back the same way.

    Parameters:
        spec: The settings of the core.

    Members:
        clk: In. The board's 12 MHz.
        button_n: In. Resets the monitor while it is low.
        uart_rx: In. A sample is two bytes: 128 plus the upper seven of 14 two's complement bits, then the lower seven.
        uart_tx: Out. The monitor's bytes.

    Timing:
        The monitor is held in reset for `_STARTUP_CYCLES` after configuration.
    """

    #: Package pins of the iCE40UP5K-SG48.
    PINS: ClassVar[dict[str, int]] = {"clk": 35, "button_n": 10, "uart_rx": 6, "uart_tx": 9}

    def __init__(self, spec: MonitorSpec | None = None) -> None:
        self.spec = spec = spec or MonitorSpec()
        if spec.clock_hz != CLOCK_HZ or spec.input_bits > SAMPLE_BITS:
            raise InputError(f"the iCEBreaker needs clock_hz={CLOCK_HZ} and input_bits of at most {SAMPLE_BITS}")
        super().__init__({"clk": In(1), "button_n": In(1, init=1), "uart_rx": In(1, init=1), "uart_tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.domains.startup = startup = ClockDomain(reset_less=True, local=True)
        released = Signal()
        age = Signal(range(_STARTUP_CYCLES + 1))
        m.submodules.button = cdc.FFSynchronizer(self.button_n, released, o_domain="startup")
        m.d.startup += age.eq(age + (age != _STARTUP_CYCLES))
        m.d.comb += [sync.clk.eq(self.clk), startup.clk.eq(self.clk), sync.rst.eq(~released | (age != _STARTUP_CYCLES))]

        m.submodules.receiver = receiver = Receiver(self.spec.cycles_per_bit)
        m.submodules.monitor = monitor = Monitor(self.spec)
        upper = Signal(7)
        started = Signal()
        with m.If(receiver.valid):
            m.d.sync += [upper.eq(receiver.data), started.eq(receiver.data[7])]
        m.d.comb += [
            receiver.line.eq(self.uart_rx),
            monitor.i.valid.eq(receiver.valid & started & ~receiver.data[7]),
            monitor.i.payload.data.eq(Cat(receiver.data[:7], upper)),
            self.uart_tx.eq(monitor.uart_tx),
        ]
        return m
