"""The description of the `ctkeo` core."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from ecgrtl.golden.ctkeo import CtkeoSpec, FixedCtkeo
from ecgrtl.golden.ctkeo.partner import with_partner
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.hdl.core import Exchange, Ranges, Steering
from ecgrtl.hdl.cores.ctkeo.top import Ctkeo
from ecgrtl.hdl.cores.tkeo.energy import EnergyCore
from ecgrtl.hdl.ports import Port


class CtkeoCore(EnergyCore[CtkeoSpec]):
    spec_type = CtkeoSpec
    summary = "Cross Teager-Kaiser energy, x[n] * y[n] - (x[n-k] * y[n+k] + x[n+k] * y[n-k]) / 2"

    def component(self) -> Ctkeo:
        return Ctkeo(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        word = {"data": self.spec.input_format}
        second = Port("s_axis_y", "y", word, "Samples of y. One is taken with each sample of x")
        return Port("s_axis", "x", word, "Samples of x, with the ADC zero removed"), second

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": self.spec.output_format}, "The cross energy, summed over each window")

    @property
    def corner_length(self) -> int:
        return max(256, 4 * (self.spec.window + self.spec.lag))

    def steerings(self) -> Iterator[Steering]:
        def exchange(*lanes: Ints) -> Exchange:
            return self._exchange(FixedCtkeo(self.spec), *(np.pad(lane, (2 * self.spec.lag, 0)) for lane in lanes))

        yield Steering(self.segment_length, exchange, lanes=2)

    def register_ranges(self) -> Ranges:
        spec = self.spec
        product = spec.input_format.range * spec.input_format.range
        return {
            **{f"teager.{name}": product for name in ("middle", "forward", "backward")},
            "teager.o__payload": spec.energy_range,
            "window_sum.o__payload": spec.energy_range * spec.window,
        }

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedCtkeo(self.spec)
        for x, y in with_partner(chunks):
            yield self._exchange(model, x, y)

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield from super().corner_cases(rng)
        word = self.spec.input_format
        extremes = np.array(list(product([word.low, word.high], repeat=6))).reshape(-1, 2)
        x, y = np.repeat(extremes, self.spec.lag, axis=0).T
        yield "every mix of extremes", self._exchange(FixedCtkeo(self.spec), x, y)

    def _exchange(self, model: FixedCtkeo, x: Ints, y: Ints) -> Exchange:
        transfers = {port.name: port.transfers(signal) for port, signal in zip(self.inputs, (x, y), strict=True)}
        return Exchange(transfers, self.output.transfers(model.process(x, y)))
