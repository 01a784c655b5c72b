"""The beat codec: interleaved leads in, the bytes of `.ecgz` frames out."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.hdl.blocks.frame_writer import BYTE
from ecgrtl.hdl.blocks.streams import framed, words
from ecgrtl.hdl.cores.beatcodec import timing
from ecgrtl.hdl.cores.beatcodec.encoder import EncoderEngine, microcode
from ecgrtl.hdl.cores.qrs import Qrs


class Beatcodec(wiring.Component):
    """The QRS detector beside a microcoded engine, which feeds the codec's binariser, coder and frame writer.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of `data` in `spec.input_format`, with the ADC zero removed: a sample of each lead in turn.
            `last`, on the last lead's, brings out all that is held, and makes the next frame a key frame.
        config: In stream of steps in `spec.step_format`, each for every lead from the next key frame. It may stay idle.
        o: Out stream of bytes, with `last` on the flag that closes a frame.

    Timing:
        It takes a block of samples quickly, and then none while it codes one. Both figures are upper bounds, which
        `timing.py` derives. `latency` runs from a run's last sample to its last byte, and `cycles_per_sample` is for a
        sample of one lead, with its share of that. `ecg_load` is the estimate for ECG.
    """

    def __init__(self, spec: BeatcodecSpec | None = None) -> None:
        self.spec = spec = spec or BeatcodecSpec()
        self._detector, code = Qrs(spec.qrs), microcode(spec)
        self._encoder = EncoderEngine(spec, code, self._detector.latency)
        self.latency = timing.latency(spec, code, self._detector)
        self.cycles_per_sample = timing.cycles_per_sample(spec, code, self._detector)
        self.ecg_load = timing.ecg_load(spec, code)
        super().__init__(
            {"i": In(framed(spec.input_format)), "config": In(words(spec.step_format)), "o": Out(framed(BYTE))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.qrs = detector = self._detector
        m.submodules.encoder = encoder = self._encoder
        for source, sink in (
            (wiring.flipped(self.i), encoder.i),
            (wiring.flipped(self.config), encoder.config),
            (encoder.samples, detector.i),
            (detector.o, encoder.events),
            (encoder.o, wiring.flipped(self.o)),
        ):
            wiring.connect(m, source, sink)
        return m
