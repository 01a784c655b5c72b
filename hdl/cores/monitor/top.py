"""The codec, the detector and the rhythm rules, between one sample input and one UART."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.hdl.blocks.routing import Split
from ecgrtl.hdl.blocks.streams import connect_as, framed
from ecgrtl.hdl.blocks.uart import BITS_PER_BYTE, Transmitter
from ecgrtl.hdl.cores.codec.top import Codec
from ecgrtl.hdl.cores.monitor.intake import Intake
from ecgrtl.hdl.cores.monitor.link import Link
from ecgrtl.hdl.cores.qrs.top import Qrs
from ecgrtl.hdl.cores.rhythm.top import Rhythm


class Monitor(wiring.Component):
    """Sends the signal and its labelled beats. `ecgrtl.golden.monitor.receive` decodes them.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `data` in `spec.input_format`, with the ADC zero removed. It is always ready. `last` ends
            the codec's frame early.
        uart_tx: Out. Eight data bits, no parity and one stop bit, at `spec.baud`.

    Timing:
        `latency` bounds the cycles until the UART starts on what a sample brings about, if it has nothing else to send:
        the sum over the cores, and one byte that is under way. `cycles_per_sample` is the slowest core's. The UART may
        be slower still.
    """

    def __init__(self, spec: MonitorSpec | None = None) -> None:
        self.spec = spec = spec or MonitorSpec()
        self._cores: dict[str, wiring.Component] = {
            "codec": Codec(spec.codec),
            "qrs": Qrs(spec.qrs),
            "rhythm": Rhythm(spec.rhythm),
        }
        self.latency = sum(core.latency for core in self._cores.values()) + BITS_PER_BYTE * spec.cycles_per_bit
        self.cycles_per_sample = max(core.cycles_per_sample for core in self._cores.values())
        super().__init__({"i": In(framed(spec.input_format)), "uart_tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.intake = intake = Intake(self.spec)
        m.submodules.samples = samples = Split(intake.o.payload.shape())
        for name, core in self._cores.items():
            m.submodules[name] = core
        codec, qrs, rhythm = self._cores.values()
        m.submodules.link = link = Link()
        m.submodules.uart = uart = Transmitter(self.spec.cycles_per_bit)

        for source, sink in (
            (wiring.flipped(self.i), intake.i),
            (intake.o, samples.i),
            (samples.o[1], codec.i),
            (qrs.o, rhythm.i),
            (codec.o, link.frames),
            (rhythm.o, link.beats),
            (intake.overruns, link.overruns),
            (link.o, uart.i),
        ):
            wiring.connect(m, source, sink)
        connect_as(m, samples.o[0], qrs.i, samples.o[0].payload.data)
        m.d.comb += self.uart_tx.eq(uart.line)
        return m
