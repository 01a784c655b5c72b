"""The subtractor that leaves the prediction's residual."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.compressor.spec import CompressorSpec
from ecgrtl.hdl.blocks.overflow import assign_exact
from ecgrtl.hdl.blocks.streams import pipeline, words
from ecgrtl.hdl.cores.compressor.predictor import predictions


class Subtractor(wiring.Component):
    """Subtracts the prediction from the sample, exactly, which gives the residual.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `sample` and `prediction`.
        o: Out stream of residuals, with the prediction's fraction bits.

    Timing:
        It takes a word in every cycle, and the result leaves one cycle later.
    """

    latency = 1

    def __init__(self, spec: CompressorSpec) -> None:
        self._frac = spec.prediction_format.frac
        super().__init__({"i": In(predictions(spec)), "o": Out(words(spec.residual_point.source))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(pipeline(m, self.i, self.o)):
            assign_exact(m, self.o.payload, self.i.payload.sample.shift_left(self._frac) - self.i.payload.prediction)
        return m
