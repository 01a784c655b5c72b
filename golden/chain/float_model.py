"""A chain in floating point, with its coefficients as they were given and nothing rounded."""

from numpy.typing import ArrayLike

from ecgrtl.golden.chain.spec import ChainSpec
from ecgrtl.golden.chain.stage import INPUT
from ecgrtl.golden.chain.streaming import Interleaving, Pairing
from ecgrtl.golden.support.arrays import Floats, as_signal


class FloatChain:
    """The streaming model. Its values are in ADC codes, and no width of the spec matters to it."""

    def __init__(self, spec: ChainSpec | None = None) -> None:
        self.spec = spec = spec or ChainSpec()
        self._graph = graph = spec.graph
        self._nodes = [(node, Pairing(), node.arithmetic.float_model()) for node in graph.nodes]
        self._interleaving = Interleaving([band for _, band in graph.output_order])

    def process(self, samples: ArrayLike) -> Floats:
        """Give the last stage's values. Several bands are interleaved as they are on `m_axis`."""
        values = self.stages(samples)
        return self._interleaving.join([values[wire.name] for wire in self._graph.outputs])

    def stages(self, samples: ArrayLike) -> dict[str, Floats]:
        """Give the values of every stage and band, by name. A stream goes through either this or `process`."""
        values = {INPUT: as_signal(samples)}
        for node, pairing, calculate in self._nodes:
            values[node.name] = calculate(*pairing(*(values[wire.name] for wire in node.inputs)))
        return values
