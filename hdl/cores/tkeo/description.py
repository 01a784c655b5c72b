"""The description of the `tkeo` core."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.tkeo import FixedTkeo, FloatTkeo, TkeoSpec
from ecgrtl.hdl.blocks.teager import teager_ranges
from ecgrtl.hdl.core import Exchange, Ranges, Steering, sample_port
from ecgrtl.hdl.cores.tkeo.energy import EnergyCore
from ecgrtl.hdl.cores.tkeo.top import Tkeo
from ecgrtl.hdl.ports import Port


class TkeoCore(EnergyCore[TkeoSpec]):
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

    def steerings(self) -> Iterator[Steering]:
        # The delay line takes 2·lag samples to fill, and windows are counted from there.
        lead_in = np.zeros(2 * self.spec.lag, np.int64)
        yield Steering(self.segment_length, lambda samples: self.exchange(np.concatenate([lead_in, samples])))

    def register_ranges(self) -> Ranges:
        spec = self.spec
        return teager_ranges(spec.input_format) | {"window_sum.o__payload": spec.energy_range * spec.window}

    def float_outputs(self, chunks: Iterable[Ints]) -> Iterator[Floats]:
        return map(FloatTkeo(self.spec).process, chunks)

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedTkeo(self.spec)
        for samples in chunks:
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, self.output.transfers(model.process(samples)))
