"""The cross Teager-Kaiser energy core."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.ctkeo.spec import CtkeoSpec
from ecgrtl.hdl.blocks.routing import Merge
from ecgrtl.hdl.blocks.streams import chain, words
from ecgrtl.hdl.blocks.teager import CrossTeager
from ecgrtl.hdl.cores.tkeo.top import output_blocks


class Ctkeo(wiring.Component):
    """The cross energy x[n]·y[n] − (x[n−k]·y[n+k] + x[n+k]·y[n−k]) / 2, or its sum over each window.

    Parameters:
        spec: The settings of the core.

    Members:
        x, y: In streams of samples in `spec.input_format`. A sample is taken from both in the same cycle, so
            each waits for the other. The first 2·`spec.lag` pairs only fill the delay line.
        o: Out stream of energies in `spec.output_format`, one for every `spec.window` pairs.

    Timing:
        It takes a pair in every cycle. `latency` is the cycles from a pair entering to the word it completes leaving,
        which is the sum over the blocks.
    """

    cycles_per_sample = 1

    def __init__(self, spec: CtkeoSpec | None = None) -> None:
        self.spec = spec = spec or CtkeoSpec()
        self._blocks = {"teager": CrossTeager(spec.input_format, spec.energy_format, spec.lag), **output_blocks(spec)}
        self.latency = sum(block.latency for block in self._blocks.values())
        samples = words(spec.input_format)
        super().__init__({"x": In(samples), "y": In(samples), "o": Out(words(spec.output_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pairs = pairs = Merge(x=self.x.payload.shape(), y=self.y.payload.shape())
        wiring.connect(m, wiring.flipped(self.x), pairs.x)
        wiring.connect(m, wiring.flipped(self.y), pairs.y)
        chain(m, wiring.flipped(pairs.o), self.o, **self._blocks)
        return m
