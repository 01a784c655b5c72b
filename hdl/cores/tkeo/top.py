"""The Teager-Kaiser energy core."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.tkeo.spec import EnergySpec, TkeoSpec
from ecgrtl.hdl.blocks.quantiser import Quantiser
from ecgrtl.hdl.blocks.streams import chain, words
from ecgrtl.hdl.blocks.teager import Teager
from ecgrtl.hdl.blocks.window_sum import WindowSum


def output_blocks(spec: EnergySpec) -> dict[str, wiring.Component]:
    """List the blocks after the exact energy: a window sum and a quantiser, if the spec calls for them."""
    blocks = {}
    if spec.window > 1:
        blocks["window_sum"] = WindowSum(spec.energy_format, spec.sum_format, spec.window)
    if spec.output_format != spec.sum_format:
        blocks["round_output"] = Quantiser(spec.output_point)
    return blocks


class Tkeo(wiring.Component):
    """The energy x[n]² − x[n−k]·x[n+k], or its sum over each window.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples in `spec.input_format`. The first 2·`spec.lag` only fill the delay line.
        o: Out stream of energies in `spec.output_format`, one for every `spec.window` samples.

    Timing:
        It takes a sample in every cycle. `latency` is the cycles from a sample entering to the word it completes
        leaving, which is the sum over the blocks.
    """

    cycles_per_sample = 1

    def __init__(self, spec: TkeoSpec | None = None) -> None:
        self.spec = spec = spec or TkeoSpec()
        self._blocks = {"teager": Teager(spec.input_format, spec.energy_format, spec.lag), **output_blocks(spec)}
        self.latency = sum(block.latency for block in self._blocks.values())
        super().__init__({"i": In(words(spec.input_format)), "o": Out(words(spec.output_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain(m, self.i, self.o, **self._blocks)
        return m
