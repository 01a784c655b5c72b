"""The description of the `monitor` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.arrays import Ints, rechunk
from ecgrtl.golden.codec import FixedEncoder
from ecgrtl.golden.monitor.link import beat_reports, separate
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.rhythm import FixedRhythm
from ecgrtl.hdl.blocks.frame_writer import BYTE
from ecgrtl.hdl.cores.core import Core, Exchange
from ecgrtl.hdl.cores.ports import Beats, Port
from ecgrtl.hdl.monitor import Monitor


class MonitorCore(Core[MonitorSpec]):
    """Its module has a UART in place of `m_axis`. `output` is the bytes on it, as `sim/uart.py` presents them."""

    spec_type = MonitorSpec
    summary = "The codec, qrs and rhythm cores behind one sample input and one UART"
    wires = (("uart_tx", "output", 1),)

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
        return self.inputs

    @property
    def corner_length(self) -> int:
        return 32

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        spec = self.spec
        codec, qrs, rhythm = FixedEncoder(spec.codec), FixedQrs(spec.qrs), FixedRhythm(spec.rhythm)
        for samples in rechunk(chunks, spec.frame_length):
            data = codec.process(samples, last=True) + beat_reports(rhythm.process(qrs.process(samples)))
            given = self.inputs[0].beats(samples)
            given.last[-1] = len(samples) % spec.frame_length != 0
            yield Exchange({"s_axis": given}, self.output.beats(np.frombuffer(data, np.uint8)))

    def in_model_order(self, outputs: Beats, expected: Beats) -> Beats:
        """Where a report breaks into a frame depends on timing, so reports are compared after the frames."""
        (frames, reports), (owed, _) = (separate(side.data.astype(np.uint8).tobytes()) for side in (outputs, expected))
        # A run that a reset cuts short may end anywhere, even within the announcement of a report.
        data = frames + b"".join(reports) if len(frames) >= len(owed) else frames[:-2]
        return self.output.beats(np.frombuffer(data, np.uint8))


CORE = MonitorCore
