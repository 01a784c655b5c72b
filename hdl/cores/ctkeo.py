"""The description of the `ctkeo` core."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from ecgrtl.golden.arrays import Ints
from ecgrtl.golden.ctkeo import CtkeoSpec, FixedCtkeo
from ecgrtl.golden.ctkeo.partner import with_partner
from ecgrtl.hdl.cores.core import Core, Exchange
from ecgrtl.hdl.cores.ports import Port
from ecgrtl.hdl.ctkeo import Ctkeo


class CtkeoCore(Core[CtkeoSpec]):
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
        beats = {port.name: port.beats(signal) for port, signal in zip(self.inputs, (x, y), strict=True)}
        return Exchange(beats, self.output.beats(model.process(x, y)))


CORE = CtkeoCore
