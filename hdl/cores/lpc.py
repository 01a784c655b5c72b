"""The description of the `lpc` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.lpc import FixedLpc, LpcSpec
from ecgrtl.hdl.cores.core import Core, Exchange, sample_port
from ecgrtl.hdl.cores.ports import Port
from ecgrtl.hdl.lpc import Lpc


class LpcCore(Core[LpcSpec]):
    spec_type = LpcSpec
    summary = "Autocorrelation and Levinson-Durbin, which give the compressor a stable predictor for each block"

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

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model, order = FixedLpc(self.spec), self.spec.order
        for samples in chunks:
            expected = self.output.beats(model.process(samples).ravel())
            expected.last[order - 1 :: order] = True
            yield Exchange({"s_axis": self.inputs[0].beats(samples)}, expected)

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield from super().corner_cases(rng)
        # Smooth blocks have poles near the unit circle, where rounding makes a first try fail.
        phase = np.linspace(0, np.pi, self.spec.block_length)
        waves = [np.sin(phase) ** 2 * np.cos(phase * cycles) for cycles in (0, 1, 7)]
        yield "nearly unstable", self.exchange(np.rint(np.ravel(waves) * self.sample_format.high).astype(np.int64))


CORE = LpcCore
