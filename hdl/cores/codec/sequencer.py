"""The sequencer, which cuts the samples into frames and writes each frame's header and trailer."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.blocks.framing import COUNT_BYTES, INDEX_BYTES
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.hdl.blocks.frame_writer import BYTE, send_bytes
from ecgrtl.hdl.blocks.overflow import assume_fits, may_wrap
from ecgrtl.hdl.blocks.streams import extended, fires, framed, shape_of, words
from ecgrtl.hdl.blocks.threshold import at_least


def _in_bytes(value: Value, count: int) -> Value:
    return extended(value, 8 * count)


class Sequencer(wiring.Component):
    """Runs one frame at a time through the datapath.

    Parameters:
        spec: The settings of the core.

    Members:
        i, config: The codec's own inputs.
        centred: Out stream of samples less the frame's first. In a lossy frame the last one is repeated.
        step, lossless: Out. They hold for the whole frame.
        clear: Out. Holds the datapath in reset between frames.
        empty: In. No value is left in the datapath.
        finish: Out. Asks the coder for its last byte.
        code: In stream of the coder's bytes.
        o: Out stream of the frame's content.

    Timing:
        A sample takes two cycles, one to be taken and one to be fed on. A frame's `field_bytes` take one each.
    """

    def __init__(self, spec: CodecSpec) -> None:
        self._spec = spec
        self.field_bytes = 1 + INDEX_BYTES + spec.step_format.bytes + spec.input_format.bytes + COUNT_BYTES
        super().__init__(
            {
                "i": In(framed(spec.input_format)),
                "config": In(words(spec.step_format)),
                "centred": Out(words(spec.centred_format)),
                "step": Out(shape_of(spec.step_format)),
                "lossless": Out(1),
                "clear": Out(1),
                "empty": In(1),
                "finish": Out(1),
                "code": In(framed(BYTE)),
                "o": Out(framed(BYTE)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec = self._spec
        next_step = Signal.like(self.step, init=spec.step_code, name="next_step")
        m.d.comb += [self.config.ready.eq(1), self.lossless.eq(~at_least(self.step, FINEST_STEP))]
        with m.If(self.config.valid):
            m.d.sync += next_step.eq(self.config.payload)

        first = Signal(shape_of(spec.input_format))
        held = Signal(shape_of(spec.input_format))
        index = Signal(8 * INDEX_BYTES)
        position = Signal(range(spec.frame_length))
        marked = Signal()
        repeats = Signal(range(spec.delay + 1))
        with m.If(fires(self.i)):
            m.d.sync += [held.eq(self.i.payload.data), marked.eq(self.i.payload.last)]
        m.d.comb += self.centred.payload.eq(held - first)
        m.d.comb += [self.o.valid.eq(self.code.valid), self.o.payload.data.eq(self.code.payload.data)]
        m.d.comb += self.code.ready.eq(self.o.ready)

        may_wrap("frames are numbered modulo its range", index)
        assume_fits("a frame ends when they reach its length and the delay", position, repeats)
        with m.FSM():
            with m.State("between"):
                m.d.comb += [self.clear.eq(1), self.i.ready.eq(1)]
                m.d.sync += [first.eq(self.i.payload.data), self.step.eq(next_step), position.eq(0), repeats.eq(0)]
                with m.If(self.i.valid):
                    m.next = "head"
            with m.State("head"):
                step, start = _in_bytes(self.step, spec.step_format.bytes), _in_bytes(first, spec.input_format.bytes)
                head = Cat(Const(spec.channel, 8), index, step, start)
                with m.If(send_bytes(m, self.o, head, "head_byte") & self.o.ready):
                    m.next = "feed"
            with m.State("feed"):
                m.d.comb += self.centred.valid.eq(1)
                with m.If(self.centred.ready):
                    with m.If(~marked & (position != spec.frame_length - 1)):
                        m.next = "take"
                    with m.Elif(repeats == Mux(self.lossless, 0, spec.delay)):
                        m.next = "drain"
                    with m.Else():
                        m.d.sync += repeats.eq(repeats + 1)
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += position.eq(position + 1)
                    m.next = "feed"
            with m.State("drain"):
                m.d.comb += self.finish.eq(self.empty)
                with m.If(fires(self.code) & self.code.payload.last):
                    m.next = "tail"
            with m.State("tail"):
                final = send_bytes(m, self.o, _in_bytes(position, COUNT_BYTES), "tail_byte")
                m.d.comb += [self.o.payload.last.eq(final), self.clear.eq(1)]
                with m.If(final & self.o.ready):
                    m.d.sync += index.eq(index + 1)
                    m.next = "between"
        return m
