"""The description of the `tkeo` core."""

from collections.abc import Iterable, Iterator

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.tkeo import FixedTkeo, TkeoSpec
from ecgrtl.hdl.cores.core import Core, Exchange, sample_port
from ecgrtl.hdl.cores.ports import Port
from ecgrtl.hdl.tkeo import Tkeo


class TkeoCore(Core[TkeoSpec]):
    spec_type = TkeoSpec
    summary = "Teager-Kaiser energy, x[n]^2 - x[n-k] * x[n+k]"

    def component(self) -> Tkeo:
        return Tkeo(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (sample_port(self.spec.input_format),)

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": self.spec.output_format}, "The energy, summed over each window")

    @property
    def corner_length(self) -> int:
        return max(super().corner_length, 4 * (self.spec.window + self.spec.lag))

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedTkeo(self.spec)
        for samples in chunks:
            yield Exchange({"s_axis": self.inputs[0].beats(samples)}, self.output.beats(model.process(samples)))


CORE = TkeoCore
