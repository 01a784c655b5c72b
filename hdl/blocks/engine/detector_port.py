"""How a program works a QRS detector, so that what it learns does not depend on how many cycles anything takes."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.hdl.blocks.streams import fires, words
from ecgrtl.hdl.cores.qrs.streams import fields

#: A beat is never so long ago that more of its position would be needed.
POSITION_BITS = 15
POSITION_MASK = (1 << POSITION_BITS) - 1


class DetectorPort(wiring.Component):
    """Holds one sample for the detector, and answers the engine's questions about beats.

    Each answer is a beat, or −1 for none. A beat is the low bits of its position, then its QRS width, then its RR
    interval. The program asks `now` until there is none after each sample that it sends, so neither can hold the
    other up. It asks `last` when it needs every beat that the samples so far complete.

    Parameters:
        sample: The format of the detector's input.
        word_bits: The width of the engine's words.
        latency: The most cycles from a sample entering the detector to its event leaving.

    Members:
        i: In stream of samples from the engine.
        samples: Out stream of them, to the detector.
        events: In stream from the detector. Those that are no beat are dropped.
        now: Out stream of answers. It says that there is no beat once the detector has taken the sample.
        last: Out stream of answers. It says so only when the detector has fallen quiet.

    Timing:
        A beat is answered at once. `last` waits until nothing has moved for `latency` cycles.
    """

    def __init__(self, sample: QFormat, word_bits: int, latency: int) -> None:
        self._latency, engine = latency, stream.Signature(signed(word_bits))
        super().__init__(
            {
                "i": In(engine),
                "samples": Out(words(sample)),
                "events": In(fields(EVENT_FORMATS)),
                "now": Out(engine),
                "last": Out(engine),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held, event = self.samples, self.events.payload
        m.d.comb += self.i.ready.eq(~held.valid)
        with m.If(fires(held)):
            m.d.sync += held.valid.eq(0)
        with m.If(fires(self.i)):
            m.d.sync += [held.valid.eq(1), held.payload.eq(self.i.payload[: len(held.payload)].as_signed())]

        busy_for = Signal(range(self._latency + 1))
        with m.If(held.valid | self.events.valid):
            m.d.sync += busy_for.eq(self._latency)
        with m.Elif(busy_for != 0):
            m.d.sync += busy_for.eq(busy_for - 1)

        is_beat = self.events.valid & event.beat
        answer = Mux(is_beat, Cat(event.position[:POSITION_BITS], event.width, event.rr), -1)
        m.d.comb += [self.now.payload.eq(answer), self.last.payload.eq(answer)]
        m.d.comb += self.now.valid.eq(is_beat | ~held.valid)
        m.d.comb += self.last.valid.eq(is_beat | (~held.valid & ~self.events.valid & (busy_for == 0)))
        m.d.comb += self.events.ready.eq(~event.beat | self.now.ready | self.last.ready)
        return m
