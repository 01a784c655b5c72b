"""The TKEO in integers. The RTL gives these very bits."""

from ecgrtl.golden.blocks.teager import Teager
from ecgrtl.golden.blocks.window_sum import WindowSum
from ecgrtl.golden.fixed.fxp import Codes, Samples, as_codes, like
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.fixed.stages import tap
from ecgrtl.golden.support.arrays import Ints, in_pieces
from ecgrtl.golden.tkeo.spec import TkeoSpec


class FixedTkeo:
    """The streaming operator. It takes integer codes or an `Fxp`, and returns the same kind.

    The first 2·lag samples only fill the delay line, so no output rests on a sample that was never given.
    """

    def __init__(self, spec: TkeoSpec | None = None) -> None:
        self.spec = spec = spec or TkeoSpec()
        self._teager = Teager(spec.lag)
        self._window_sum = WindowSum(spec.window)
        self._to_output = Quantiser(spec.output_point)

    @property
    def saturations(self) -> dict[str, int]:
        """How many values have not fitted so far, at each quantisation point."""
        return {self._to_output.point.name: self._to_output.saturations}

    def process(self, samples: Samples) -> Codes:
        energy = in_pieces(self._energy, as_codes(samples, self.spec.input_format))
        return like(samples, energy, self.spec.output_format)

    def _energy(self, samples: Ints) -> Ints:
        energy = tap("energy", self._teager(samples), self.spec.energy_format)
        return self._to_output(self._window_sum(energy), source="energy")
