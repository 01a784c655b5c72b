"""The description of the `monitor` core."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ecgrtl.golden.monitor.fixed_model import FixedMonitor
from ecgrtl.golden.monitor.link import beat_reports, separate
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.support.arrays import Ints, rechunk
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.blocks.frame_writer import BYTE
from ecgrtl.hdl.core import SAME_IN_EACH_FORM, Core, Exchange, Harness, Ranges, SignoffPlan
from ecgrtl.hdl.cores.beatcodec.description import BeatcodecCore
from ecgrtl.hdl.cores.codec.description import CodecCore
from ecgrtl.hdl.cores.monitor.top import ADC_PINS, Monitor
from ecgrtl.hdl.cores.qrs.description import QrsCore
from ecgrtl.hdl.cores.rhythm.description import RhythmCore
from ecgrtl.hdl.ports import Port, Transfers

#: More than the monitor takes for a sample that gives no byte. The queue absorbs the pause between frames.
_IDLE_CYCLES = 80

#: The same for each program on the engine.
_ENGINE_CYCLES = 2500

#: Between frames, the codec loads a page of 256 probabilities for each band, and clears that band's delay line.
_CYCLES_PER_BAND = 300


class MonitorCore(Core[MonitorSpec]):
    """Its module has a UART in place of `m_axis`. `output` is the bytes on it, as `harness.v` presents them."""

    spec_type = MonitorSpec
    summary = "An encoder, the detector and the labels of its beats, behind one sample input and one UART"
    signoff = SignoffPlan(
        bench_settings={"baud": 3_000_000},
        bench_samples=8192,
        netlist_samples=500,
        mutants=50,
        harmless={
            "qrs_arch": SAME_IN_EACH_FORM["arch"],
            **QrsCore.signoff.harmless,
            **CodecCore.signoff.harmless,
            **RhythmCore.signoff.harmless,
        },
    )

    def component(self) -> Monitor:
        return Monitor(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        meaning = "Samples, with the ADC zero removed. Always ready: one that finds no room is dropped and reported"
        return (Port("s_axis", "i", {"data": self.spec.input_format}, meaning, has_last=True),)

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": BYTE}, "The bytes on uart_tx")

    @property
    def ports(self) -> tuple[Port, ...]:
        return () if self.spec.adc else self.inputs

    @property
    def wires(self) -> tuple[tuple[str, str, int], ...]:
        adc = [(f"adc_{pin}", "input" if pin == "cipo" else "output", 1) for pin in ADC_PINS if self.spec.adc]
        return (*adc, ("uart_tx", "output", 1))

    @property
    def corner_length(self) -> int:
        return 32

    def long_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        """Those of the detector, whose faults show only in its decisions. With the engine they would take minutes."""
        if (self.spec.encoder, self.spec.labels) == ("codec", "rules"):
            detector = QrsCore(self.spec.qrs)
            yield "close decisions", self.exchange(detector.close_decisions(rng))
            yield "off, railed and drowned", self.exchange(detector.troubles(rng))

    def reset_cases(self, rng: np.random.Generator) -> Iterator[Exchange]:
        """A flat line takes few bytes, so most of what is sent is the report that says so."""
        yield self.exchange(np.zeros(self.spec.qrs.lengths.silence + self.spec.qrs.lengths.opening, np.int64))

    def register_ranges(self) -> Ranges:
        parts = CodecCore(self.spec.codec), QrsCore(self.spec.qrs), RhythmCore(self.spec.rhythm)
        return {name: reach for part in parts for name, reach in part.register_ranges().items()}

    def unexercised(self, samples: int) -> dict[str, str]:
        spec = self.spec
        encoder = BeatcodecCore(spec.beatcodec) if spec.encoder == "beatcodec" else CodecCore(spec.codec)
        overruns = dict.fromkeys(("queue_length", "the reset of intake"), "a run that passes has no overrun")
        history = {"the reset of recent": "it shows only with many beats on each side of a reset"}
        return encoder.unexercised(samples) | overruns | history

    def harness(self, module: str, paced: bool = False) -> Harness:
        """A UART receiver, which gives the module's bytes on `m_axis`, and lets a sample in when the line is idle."""
        spec = self.spec
        if spec.adc:
            raise InputError(
                "with front_end=spi the monitor paces itself, so the benches cannot feed it; check it with "
                "front_end=stream, which has the same logic behind the converter"
            )
        between_frames = _CYCLES_PER_BAND * (spec.levels + 1) + _IDLE_CYCLES * spec.codec.delay
        per_sample = _IDLE_CYCLES * (2 if spec.qrs.arch == "serial" else 1) + _ENGINE_CYCLES * (spec.labels == "shape")
        if spec.encoder == "beatcodec":
            per_sample += _ENGINE_CYCLES
            between_frames = _ENGINE_CYCLES * (spec.beatcodec.lookahead + spec.beatcodec.lookback) // 2
        idle_cycles = max(per_sample, 2 * between_frames // min(spec.queue_length, spec.frame_length))
        macros = {
            "DESIGN": module,
            "SAMPLE_BITS": self.inputs[0].width,
            "CYCLES_PER_BIT": f"32'd{spec.cycles_per_bit}",
            "IDLE_CYCLES": 0 if paced else idle_cycles,
        }
        definitions = "".join(f"`define {name} {value}\n" for name, value in macros.items())
        return Harness("ecgrtl_uart_harness", definitions + Path(__file__).with_name("harness.v").read_text())

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        """A piece ends where the encoder has given all its bytes: with a frame of `codec`, or a run of `beatcodec`."""
        spec = self.spec
        model = FixedMonitor(spec)
        length = spec.beatcodec.run_length if spec.encoder == "beatcodec" else spec.frame_length
        for samples in rechunk(chunks, length):
            frames, labels = model.process(samples, last=True)
            given = self.inputs[0].transfers(samples)
            given.last[-1] = len(samples) % length != 0
            expected = np.frombuffer(frames + beat_reports(labels), np.uint8)
            yield Exchange({"s_axis": given}, self.output.transfers(expected))

    def exchange(self, samples: Ints) -> Exchange:
        pieces = list(self.exchanges([samples]))
        given = Transfers.joined([piece.inputs["s_axis"] for piece in pieces])
        frames, reports = separate(b"".join(piece.expected.data.astype(np.uint8).tobytes() for piece in pieces))
        return Exchange({"s_axis": given}, self.output.transfers(np.frombuffer(frames + b"".join(reports), np.uint8)))

    def in_model_order(self, outputs: Transfers, expected: Transfers) -> Transfers:
        """Where a report breaks into a frame depends on timing, so reports are compared after the frames."""
        (frames, reports), (owed, _) = (separate(side.data.astype(np.uint8).tobytes()) for side in (outputs, expected))
        # A run that a reset cuts short may end anywhere, even within the announcement of a report.
        data = frames + b"".join(reports) if len(frames) >= len(owed) else frames[:-2]
        return self.output.transfers(np.frombuffer(data, np.uint8))
