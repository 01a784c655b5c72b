"""The monitor on an iCEBreaker board. It has been simulated, placed and routed, but never run on one."""

from typing import ClassVar

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.blocks.uart import Receiver
from ecgrtl.hdl.cores.monitor.top import Monitor

CLOCK_HZ = 12_000_000
SAMPLE_BITS = 14

#: The iCE40's block RAMs read as zero for some microseconds after configuration.
_STARTUP_CYCLES = 255

#: Pins 1 to 4 of PMOD1A, as amaranth-boards numbers them, in the order that Pmods with SPI have.
PMOD_PINS = {"adc_cs_n": 4, "adc_copi": 2, "adc_cipo": 47, "adc_sclk": 45}


class Icebreaker(wiring.Component):
    """Results leave by the board's USB serial port. Samples come the same way, or from a converter on a Pmod.

    Parameters:
        spec: The settings of the core.

    Members:
        clk: In. The board's 12 MHz.
        button_n: In. Resets the monitor while it is low.
        uart_rx: In. A sample is two bytes: 128 plus the upper seven of 14 two's complement bits, then the lower seven.
        adc_cs_n, adc_copi, adc_cipo, adc_sclk: With `front_end=spi`, the converter's pins. `uart_rx` is then unused.
        uart_tx: Out. The monitor's bytes.

    Timing:
        The monitor is held in reset for `_STARTUP_CYCLES` after configuration.
    """

    #: Package pins of the iCE40UP5K-SG48, apart from the converter's. `pins` has them all.
    PINS: ClassVar[dict[str, int]] = {"clk": 35, "button_n": 10, "uart_rx": 6, "uart_tx": 9}

    def __init__(self, spec: MonitorSpec | None = None) -> None:
        self.spec = spec = spec or MonitorSpec()
        if spec.clock_hz != CLOCK_HZ or (spec.input_bits > SAMPLE_BITS and not spec.adc):
            raise InputError(f"the iCEBreaker needs clock_hz={CLOCK_HZ} and input_bits of at most {SAMPLE_BITS}")
        self._monitor = Monitor(spec)
        self.pins = self.PINS | (PMOD_PINS if spec.adc else {})
        members = {"clk": In(1), "button_n": In(1, init=1), "uart_rx": In(1, init=1), "uart_tx": Out(1, init=1)}
        super().__init__(members | {pin: self._monitor.signature.members[pin] for pin in PMOD_PINS if spec.adc})

    def _feed_from_serial_port(self, m: Module) -> None:
        m.submodules.receiver = receiver = Receiver(self.spec.cycles_per_bit)
        upper = Signal(7)
        started = Signal()
        with m.If(receiver.valid):
            m.d.sync += [upper.eq(receiver.data), started.eq(receiver.data[7])]
        m.d.comb += [
            receiver.line.eq(self.uart_rx),
            self._monitor.i.valid.eq(receiver.valid & started & ~receiver.data[7]),
            self._monitor.i.payload.data.eq(Cat(receiver.data[:7], upper)),
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.domains.startup = startup = ClockDomain(reset_less=True, local=True)
        released = Signal()
        age = Signal(range(_STARTUP_CYCLES + 1))
        m.submodules.button = cdc.FFSynchronizer(self.button_n, released, o_domain="startup")
        m.d.startup += age.eq(age + (age != _STARTUP_CYCLES))
        m.d.comb += [sync.clk.eq(self.clk), startup.clk.eq(self.clk), sync.rst.eq(~released | (age != _STARTUP_CYCLES))]

        m.submodules.monitor = monitor = self._monitor
        m.d.comb += self.uart_tx.eq(monitor.uart_tx)
        if self.spec.adc:
            m.d.comb += [self.adc_cs_n.eq(monitor.adc_cs_n), self.adc_sclk.eq(monitor.adc_sclk)]
            m.d.comb += [self.adc_copi.eq(monitor.adc_copi), monitor.adc_cipo.eq(self.adc_cipo)]
        else:
            self._feed_from_serial_port(m)
        return m
