"""The cross operator in integers. The RTL gives these very bits."""

import numpy as np

from ecgrtl.golden.blocks.window_sum import WindowSum
from ecgrtl.golden.ctkeo.float_model import require_same_length
from ecgrtl.golden.ctkeo.spec import CtkeoSpec
from ecgrtl.golden.fixed.fxp import Codes, Samples, as_codes, like
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.support.arrays import Ints


class FixedCtkeo:
    """The streaming operator. It takes integer codes or `Fxp`s, and returns the same kind.

    Energies are counted in halves, so the operator's own division by two loses nothing.
    """

    def __init__(self, spec: CtkeoSpec | None = None) -> None:
        self.spec = spec = spec or CtkeoSpec()
        self._history: Ints = np.empty((2, 0), np.int64)
        self._window_sum = WindowSum(spec.window)
        self._to_output = Quantiser(spec.output_point)

    @property
    def saturations(self) -> dict[str, int]:
        """How many values have not fitted so far, at each quantisation point."""
        return {self._to_output.point.name: self._to_output.saturations}

    def process(self, x: Samples, y: Samples) -> Codes:
        codes = [as_codes(signal, self.spec.input_format) for signal in (x, y)]
        require_same_length(*codes)
        lag, lines = self.spec.lag, np.hstack([self._history, codes])
        self._history = lines[:, -2 * lag :]
        earlier, centre, later = lines[:, : -2 * lag], lines[:, lag:-lag], lines[:, 2 * lag :]
        halves = 2 * centre[0] * centre[1] - earlier[0] * later[1] - later[0] * earlier[1]
        energy = tap("energy", halves, self.spec.energy_format)
        return like(x, self._to_output(self._window_sum(energy), source="energy"), self.spec.output_format)
