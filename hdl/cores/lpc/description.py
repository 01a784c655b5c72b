"""The description of the `lpc` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.lpc import FixedLpc, LpcSpec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.core import Core, Exchange, Ranges, SignoffPlan, sample_port
from ecgrtl.hdl.cores.lpc.top import Lpc
from ecgrtl.hdl.ports import Port


class LpcCore(Core[LpcSpec]):
    spec_type = LpcSpec
    summary = "Autocorrelation and Levinson-Durbin, which give the compressor a stable predictor for each block"
    signoff = SignoffPlan(bench_samples=8192, mutants=100)

    def component(self) -> Lpc:
        return Lpc(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (sample_port(self.spec.input_format),)

    @property
    def output(self) -> Port:
        meaning = "A set of LPC coefficients for each block, the weight of the newest sample first, with tlast"
        return Port("m_axis", "o", {"data": self.spec.lpc_format}, meaning, has_last=True)

    @property
    def corner_length(self) -> int:
        return 4 * self.spec.block_length

    def inputs_behind(self, output: int) -> range:
        block, length = output // self.spec.order, self.spec.block_length
        return range(block * length, (block + 1) * length)

    def register_ranges(self) -> Ranges:
        sample = self.spec.input_format.range
        return {f"autocorrelator.sum{self.spec.order}": sample * sample * self.spec.block_length}

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model, order = FixedLpc(self.spec), self.spec.order
        for samples in chunks:
            expected = self.output.transfers(model.process(samples).ravel())
            expected.last[order - 1 :: order] = True
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, expected)

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield from super().corner_cases(rng)
        # Smooth blocks have poles near the unit circle, where rounding makes a first try fail.
        phase = np.linspace(0, np.pi, self.spec.block_length)
        waves = [np.sin(phase) ** 2 * np.cos(phase * cycles) for cycles in (0, 1, 7)]
        yield "nearly unstable", self.exchange(np.rint(np.ravel(waves) * self.sample_format.high).astype(np.int64))
