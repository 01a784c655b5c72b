"""The description of the `standalone` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.blocks.wavelets import Taps
from ecgrtl.golden.compressor.fixed_model import FixedCompressor
from ecgrtl.golden.compressor.spec import DECIMATION
from ecgrtl.golden.lpc import FixedLpc, StandaloneSpec
from ecgrtl.golden.support.arrays import Ints, rechunk
from ecgrtl.hdl.core import SAME_IN_EACH_FORM, Core, Exchange, Ranges, SignoffPlan, Steering, sample_port
from ecgrtl.hdl.cores.compressor.description import CompressorCore
from ecgrtl.hdl.cores.lpc.description import LpcCore
from ecgrtl.hdl.cores.standalone.top import Standalone
from ecgrtl.hdl.ports import Port


class StandaloneCore(Core[StandaloneSpec]):
    spec_type = StandaloneSpec
    summary = "The lpc and compressor cores joined, so that no processor has to fit the predictors"
    signoff = SignoffPlan(bench_samples=8192, mutants=100, harmless=SAME_IN_EACH_FORM)

    def component(self) -> Standalone:
        return Standalone(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (sample_port(self.spec.input_format),)

    @property
    def output(self) -> Port:
        spec = self.spec
        meaning = (
            f"For each block, the codes of {spec.order} LPC coefficients in {spec.lpc_format}, then those of "
            f"{spec.block_length // DECIMATION} outputs in {spec.output_format}, with tlast"
        )
        return Port("m_axis", "o", {"data": spec.word_format}, meaning, has_last=True)

    @property
    def corner_length(self) -> int:
        return 4 * self.spec.block_length

    def steerings(self) -> Iterator[Steering]:
        yield Steering(self.spec.block_length, self.exchange, whole_segments=True)

    def taps(self) -> dict[str, Taps]:
        return {"lowpass": self.spec.lowpass}

    def register_ranges(self) -> Ranges:
        return CompressorCore(self.spec.compressor).register_ranges() | LpcCore(self.spec.lpc).register_ranges()

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        spec, length = self.spec, self.spec.block_length
        lpc, compressor = FixedLpc(spec.lpc), FixedCompressor(spec.compressor)
        for samples in rechunk(chunks, length):
            sets = lpc.process(samples)
            compressor.load(sets)
            blocks = np.hstack(
                [sets, compressor.process(samples[: len(sets) * length]).reshape(-1, length // DECIMATION)]
            )
            expected = self.output.transfers(blocks.ravel())
            expected.last.reshape(blocks.shape)[:, -1] = True
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, expected)
