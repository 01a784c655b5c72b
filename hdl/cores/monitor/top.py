"""An encoder, the detector and the labels, between one sample input and one UART."""

import warnings

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.support.errors import InputWarning
from ecgrtl.hdl.blocks.streams import connect_as, fires, framed
from ecgrtl.hdl.blocks.uart import BITS_PER_BYTE, Transmitter
from ecgrtl.hdl.cores.monitor.analyser import BeatcodecAnalyser, CodecAnalyser
from ecgrtl.hdl.cores.monitor.cautions import cautions
from ecgrtl.hdl.cores.monitor.intake import Intake
from ecgrtl.hdl.cores.monitor.link import Link
from ecgrtl.hdl.cores.monitor.spi_adc import SpiAdc
from ecgrtl.hdl.cores.prefilter import Prefilter
from ecgrtl.hdl.load import worst_load

#: The pins of the converter, each with `adc_` before its name.
ADC_PINS = ("sclk", "cs_n", "copi", "cipo")


class Monitor(wiring.Component):
    """Sends the signal and its labelled beats. `ecgrtl.golden.monitor.receive` decodes them.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `data` in `spec.input_format`, with the ADC zero removed. It is always ready. `last` ends
            the codec's frame early.
        adc_sclk, adc_cs_n, adc_copi, adc_cipo: The pins of `SpiAdc`. With `front_end=spi` they stand in place of `i`.
        uart_tx: Out. Eight data bits, no parity and one stop bit, at `spec.baud`.

    Timing:
        `latency` bounds the cycles until the UART starts on what a sample brings about, if it has nothing else to send:
        the sum over the cores, and one byte that is under way. `cycles_per_sample` is the slowest core's. The UART may
        be slower still. A setting that is too small for ECG gives an `InputWarning`.
    """

    def __init__(self, spec: MonitorSpec | None = None) -> None:
        self.spec = spec = spec or MonitorSpec()
        self._analyser = BeatcodecAnalyser(spec) if spec.encoder == "beatcodec" else CodecAnalyser(spec)
        self.latency = self._analyser.latency + BITS_PER_BYTE * spec.cycles_per_bit
        self.cycles_per_sample = self._analyser.cycles_per_sample
        self.ecg_load = self._analyser.ecg_load
        self._prefilter = Prefilter(spec.prefilter) if spec.prefilter else None
        if self._prefilter:
            self.latency += self._prefilter.latency
            self.cycles_per_sample = max(self.cycles_per_sample, self._prefilter.cycles_per_sample)
            self.ecg_load += worst_load(self._prefilter)
        for caution in cautions(spec, self.ecg_load):
            warnings.warn(caution, InputWarning, stacklevel=1)
        self._adc = adc = SpiAdc(spec.adc) if spec.adc else None
        pins = {f"adc_{pin}": adc.signature.members[pin] for pin in ADC_PINS} if adc else {}
        super().__init__({**(pins or {"i": In(framed(spec.input_format))}), "uart_tx": Out(1, init=1)})

    def _connect_front_end(self, m: Module, intake: Intake) -> None:
        if self._adc is None:
            wiring.connect(m, wiring.flipped(self.i), intake.i)
            return
        m.submodules.adc = adc = self._adc
        connect_as(m, adc.o, intake.i, adc.o.payload.as_unsigned())  # `last` stays low.
        m.d.comb += [self.adc_sclk.eq(adc.sclk), self.adc_cs_n.eq(adc.cs_n), self.adc_copi.eq(adc.copi)]
        m.d.comb += adc.cipo.eq(self.adc_cipo)

    def _connect_filtered(self, m: Module, source: stream.Interface, sink: stream.Interface) -> None:
        if self._prefilter is None:
            wiring.connect(m, source, sink)
            return
        m.submodules.prefilter = prefilter = self._prefilter
        holding, last = Signal(), Signal()  # One sample is in the prefilter at a time, and its `last` waits here.
        with m.If(fires(source)):
            m.d.sync += [holding.eq(1), last.eq(source.payload.last)]
        with m.If(fires(sink)):
            m.d.sync += holding.eq(0)
        m.d.comb += [prefilter.i.valid.eq(source.valid & ~holding), source.ready.eq(prefilter.i.ready & ~holding)]
        m.d.comb += prefilter.i.payload.eq(source.payload.data)
        connect_as(m, prefilter.o, sink, Cat(prefilter.o.payload, last))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.intake = intake = Intake(self.spec)
        m.submodules.analyser = analyser = self._analyser
        m.submodules.link = link = Link()
        m.submodules.uart = uart = Transmitter(self.spec.cycles_per_bit)

        self._connect_front_end(m, intake)
        self._connect_filtered(m, intake.o, analyser.i)
        for source, sink in (
            (analyser.frames, link.frames),
            (analyser.labels, link.beats),
            (intake.overruns, link.overruns),
            (link.o, uart.i),
        ):
            wiring.connect(m, source, sink)
        m.d.comb += self.uart_tx.eq(uart.line)
        return m
