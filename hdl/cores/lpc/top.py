"""The `lpc` core, which fits the compressor's predictors in hardware."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.lpc.spec import LpcSpec
from ecgrtl.hdl.blocks.streams import chain, framed, words
from ecgrtl.hdl.cores.lpc.autocorrelator import Autocorrelator
from ecgrtl.hdl.cores.lpc.solver import Solver
from ecgrtl.hdl.load import Load


class Lpc(wiring.Component):
    """Autocorrelation and Levinson-Durbin on each block.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of samples in `spec.input_format`, with the ADC zero removed.
        o: Out stream of `spec.order` coefficients for each block, in the order that the compressor loads them:
            `data` in `spec.lpc_format`, and `last` at the end of the set.

    Timing:
        `latency`, from a block's last sample to its last coefficient, is the sum of the two blocks' upper bounds. The
        next block goes in while one is solved, so `cycles_per_sample` is that within a block. `worst_load` adds the
        work between blocks, and `ecg_load` does so for a solver that succeeds at its first attempt.
    """

    def __init__(self, spec: LpcSpec | None = None) -> None:
        self.spec = spec = spec or LpcSpec()
        autocorrelator, solver = Autocorrelator(spec), Solver(spec)
        self._blocks: dict[str, wiring.Component] = {"autocorrelator": autocorrelator, "solver": solver}
        self.latency = sum(block.latency for block in self._blocks.values())
        self.cycles_per_sample = autocorrelator.cycles_per_sample
        self.ecg_load, self.worst_load = (
            Load(self.cycles_per_sample + pause / spec.block_length, pause)
            for pause in (autocorrelator.latency + solver.attempt_cycles, self.latency)
        )
        super().__init__({"i": In(words(spec.input_format)), "o": Out(framed(spec.lpc_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain(m, self.i, self.o, **self._blocks)
        return m
