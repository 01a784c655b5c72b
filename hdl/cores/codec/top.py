"""The codec: samples in, the bytes of `.ecgz` frames out."""

import math

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.codec.contexts import LOSSLESS_PAGE, prior_pages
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
from ecgrtl.hdl.cores.codec.shapes import Shapes
from ecgrtl.hdl.load import Load, residual_bits

#: One in each block of the datapath, in the sequencer, and in the wavelet's output register.
_VALUES_IN_FLIGHT = 8

#: The blocks take turns to be the slowest, and so hold each other up by about this factor.
_STALLING = 1.1


class Codec(wiring.Component):
    """The encoder: wavelet → divider → predictor → contexts → binariser → coder. Lossless frames skip the first two.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `data` in `spec.input_format`, with the ADC zero removed. `last` ends a frame early.
        config: In stream of steps in `spec.step_format`, each for the next frame that starts. It may stay idle.
        o: Out stream of bytes, with `last` on the flag that closes a frame.

    Timing:
        The time that a sample takes depends on the signal, so both figures are upper bounds. The blocks work side by
        side, so a value takes as long as the slowest. `latency` runs from a frame's last sample to its last byte, and
        `cycles_per_sample` adds each sample's share of that to the time of one value. `ecg_load` is the estimate for
        ECG.
    """

    def __init__(self, spec: CodecSpec | None = None) -> None:
        self.spec = spec = spec or CodecSpec()
        self._sequencer = Sequencer(spec)
        self._datapath: dict[str, wiring.Component] = {
            "wavelet": (wavelet := Cascade(spec)),
            "divider": (divider := Divider(spec)),
            "predictor": (predictor := AdaptivePredictor(spec)),
            "contexts": ContextModel(spec),
            "binariser": (binariser := Binariser(spec.levels + 1, Shapes(spec).residual.width)),
            "coder": (coder := RangeCoder(spec.coding, prior_pages(spec.levels), LOSSLESS_PAGE)),
        }
        coding_cycles = binariser.decisions * coder.cycles + ContextModel.cycles
        per_value = max(wavelet.cycles, divider.cycles + predictor.cycles, coding_cycles)
        # At worst, every byte of the frame's fields needs an escape.
        per_frame = coder.loading_cycles + wavelet.clearing_cycles + 2 * self._sequencer.field_bytes
        # After the last sample come its repeats, a sum of both filters of each level, and what the blocks hold.
        values_left = spec.delay + 2 * spec.levels + _VALUES_IN_FLIGHT
        self.latency = values_left * per_value + per_frame + FrameWriter.latency
        self.cycles_per_sample = per_value + math.ceil(self.latency / spec.frame_length)
        # A residual of n bits takes about 2n + 1 decisions. A lossless frame does not use the wavelet.
        ecg_coding = (2 * residual_bits(spec.input_bits, spec.step) + 1) * coder.narrowing_cycles
        ecg_value = _STALLING * max(wavelet.cycles if spec.step else predictor.cycles, ecg_coding)
        ecg_pause = math.ceil((values_left if spec.step else _VALUES_IN_FLIGHT) * ecg_value) + per_frame
        self.ecg_load = Load(ecg_value + ecg_pause / spec.frame_length, ecg_pause)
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
