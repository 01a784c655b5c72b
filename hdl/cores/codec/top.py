"""The codec: samples in, the bytes of `.ecgz` frames out."""

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.hdl.blocks.frame_writer import BYTE, FrameWriter
from ecgrtl.hdl.blocks.routing import Route, Select
from ecgrtl.hdl.blocks.streams import connect_as, framed, words
from ecgrtl.hdl.cores.codec.binariser import Binariser
from ecgrtl.hdl.cores.codec.cascade import Cascade
from ecgrtl.hdl.cores.codec.context_model import ContextModel
from ecgrtl.hdl.cores.codec.divider import Divider
from ecgrtl.hdl.cores.codec.predictor import AdaptivePredictor
from ecgrtl.hdl.cores.codec.range_coder import RangeCoder
from ecgrtl.hdl.cores.codec.sequencer import Sequencer


class Codec(wiring.Component):
    """wavelet → divider → predictor → contexts → binariser → coder. A lossless frame starts at the predictor.

    Members:
        i: In stream of `data` in `spec.input_format`, with the ADC zero removed. `last` ends a frame early.
        config: In stream of steps in `spec.step_format`, each for the next frame that starts. It may stay idle.
        o: Out stream of bytes, with `last` on the flag that closes a frame.

    The time that a sample takes depends on the signal, so `cycles_per_sample` and `latency`, which runs from a
    frame's last sample to its last byte, are upper bounds.
    """

    def __init__(self, spec: CodecSpec | None = None) -> None:
        self.spec = spec = spec or CodecSpec()
        self._sequencer = Sequencer(spec)
        self._datapath: dict[str, wiring.Component] = {
            "wavelet": (wavelet := Cascade(spec)),
            "divider": (divider := Divider(spec)),
            "predictor": (predictor := AdaptivePredictor(spec)),
            "contexts": ContextModel(spec),
            "binariser": (binariser := Binariser(spec)),
            "coder": (coder := RangeCoder(spec)),
        }
        per_value = max(wavelet.cycles, divider.cycles + predictor.cycles, binariser.decisions * coder.cycles + 2)
        per_frame = coder.loading_cycles + wavelet.clearing_cycles + 2 * self._sequencer.field_bytes
        self.latency = (spec.delay + 2 * spec.levels + 8) * per_value + per_frame + FrameWriter.latency
        self.cycles_per_sample = per_value + -(-self.latency // spec.frame_length)
        super().__init__(
            {"i": In(framed(spec.input_format)), "config": In(words(spec.step_format)), "o": Out(framed(BYTE))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = self._sequencer
        m.submodules.frame_writer = frame_writer = FrameWriter()
        for name, block in self._datapath.items():
            m.submodules[name] = ResetInserter(sequencer.clear)(block)
        wavelet, divider, predictor, contexts, binariser, coder = self._datapath.values()
        m.submodules.route = route = Route(wavelet.i.payload.shape())
        m.submodules.select = select = Select(predictor.i.payload.shape())

        for source, sink in (
            (wiring.flipped(self.i), sequencer.i),
            (wiring.flipped(self.config), sequencer.config),
            (sequencer.centred, route.i),
            (route.o[0], wavelet.i),
            (wavelet.o, divider.i),
            (divider.o, select.i[0]),
            (select.o, predictor.i),
            (predictor.o, contexts.i),
            (contexts.o, binariser.i),
            (binariser.o, coder.i),
            (coder.o, sequencer.code),
            (sequencer.o, frame_writer.i),
            (frame_writer.o, wiring.flipped(self.o)),
        ):
            wiring.connect(m, source, sink)

        # A lossless frame's samples go round the wavelet and the divider, and take the approximation's place.
        bypass = route.o[1]
        as_value = Signal.like(predictor.i.payload, name="as_value")
        m.d.comb += [as_value.band.eq(self.spec.levels), as_value.value.eq(bypass.payload)]
        connect_as(m, bypass, select.i[1], as_value)
        m.d.comb += [
            route.way.eq(sequencer.lossless),
            select.way.eq(sequencer.lossless),
            divider.step.eq(sequencer.step),
            contexts.lossless.eq(sequencer.lossless),
            coder.lossless.eq(sequencer.lossless),
            coder.finish.eq(sequencer.finish),
            sequencer.empty.eq(wavelet.i.ready & ~contexts.o.valid),
        ]
        return m
