"""The monitor's input. An ADC cannot wait, so samples queue, and those that do not fit are counted."""

from amaranth import Module, Signal
from amaranth.lib import data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.monitor.link import OVERRUN_COUNT_BITS
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.streams import fires, framed

OVERRUNS = stream.Signature(data.StructLayout({"position": 32, "dropped": OVERRUN_COUNT_BITS}))


class Intake(wiring.Component):
    """Queues samples. Once the queue is full, samples are dropped until it has emptied, so each overrun is one run of
    samples.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `data` and `last`. It is always ready.
        o: Out stream of the samples that were kept.
        overruns: Out stream with the `position` of each overrun, in kept samples, and how many were `dropped`. The
            count saturates.

    Timing:
        A sample takes two cycles through an empty queue. An overrun is reported when it ends.
    """

    def __init__(self, spec: MonitorSpec) -> None:
        self._depth, samples = spec.queue_length, framed(spec.input_format)
        super().__init__({"i": In(samples), "o": Out(samples), "overruns": Out(OVERRUNS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.queue = queue = fifo.SyncFIFOBuffered(width=len(self.i.payload.as_value()), depth=self._depth)
        m.d.comb += [self.i.ready.eq(1), queue.w_data.eq(self.i.payload), self.o.payload.eq(queue.r_data)]
        m.d.comb += [self.o.valid.eq(queue.r_rdy), queue.r_en.eq(self.o.ready)]

        report = self.overruns.payload
        kept = Signal.like(report.position)
        dropped = Signal.like(report.dropped)
        may_wrap("positions count round", kept)
        dropping = Signal()
        resuming = dropping & (queue.level == 0) & ~self.overruns.valid
        m.d.comb += queue.w_en.eq(self.i.valid & (~dropping | resuming))
        with m.If(fires(self.overruns)):
            m.d.sync += self.overruns.valid.eq(0)
        with m.If(resuming):
            m.d.sync += [report.position.eq(kept), report.dropped.eq(dropped), self.overruns.valid.eq(1)]
            m.d.sync += [dropping.eq(0), dropped.eq(0)]
        with m.If(queue.w_en & queue.w_rdy):
            m.d.sync += kept.eq(kept + 1)
        with m.Elif(self.i.valid):
            m.d.sync += [dropping.eq(1), dropped.eq(dropped + ~dropped.all())]
        return m
