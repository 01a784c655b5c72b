"""Flags, escapes and a checksum around a frame's bytes."""

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.framing import CRC_BYTES, ESCAPE, ESCAPE_FLIP, FLAG
from ecgrtl.hdl.blocks.overflow import assume_fits
from ecgrtl.hdl.blocks.streams import fires, framed

BYTE = QFormat(8, signed=False)


def send_bytes(m: Module, o: wiring.PureInterface, value: Value, name: str) -> Value:
    """Within a state: offer `value` on a framed stream, lowest byte first. High while the last is offered."""
    sent = Signal(range(len(value) // 8), name=name)
    assume_fits("it returns to zero after the last byte", sent)
    final = sent == len(value) // 8 - 1
    m.d.comb += [o.valid.eq(1), o.payload.data.eq(value.word_select(sent, 8))]
    with m.If(o.ready):
        m.d.sync += sent.eq(Mux(final, 0, sent + 1))
    return final


class FrameWriter(wiring.Component):
    """Wraps each frame for a serial link: an opening flag, the content and its CRC-32 with escapes, and a closing flag.

    Members:
        i: In stream of a frame's content in `data`, with `last` on its final byte.
        o: Out stream of bytes, with `last` on the closing flag.

    Timing:
        A byte passes in the cycle in which it arrives, and one that needs an escape takes two cycles.
    """

    #: The most cycles that the flags and the checksum add to a frame: two flags, and each byte of the CRC escaped.
    latency = 2 + 2 * CRC_BYTES

    def __init__(self) -> None:
        super().__init__({"i": In(framed(BYTE)), "o": Out(framed(BYTE))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        checksum = crc.catalog.CRC32_ISO_HDLC(data_width=8).create()
        opening = Signal()
        m.submodules.checksum = ResetInserter(opening)(checksum)  # Smaller than using its `start`.
        m.d.comb += [checksum.data.eq(self.i.payload.data), checksum.valid.eq(fires(self.i))]

        plain = framed(BYTE).create(path=("plain",))
        escaped = Signal()
        byte = plain.payload.data
        special = (byte == FLAG) | (byte == ESCAPE)
        m.d.comb += [
            self.o.valid.eq(plain.valid),
            self.o.payload.data.eq(Mux(escaped, byte ^ ESCAPE_FLIP, Mux(special, ESCAPE, byte))),
            plain.ready.eq(self.o.ready & (escaped | ~special)),
        ]
        with m.If(plain.valid & self.o.ready):
            m.d.sync += escaped.eq(special & ~escaped)

        with m.FSM():
            with m.State("open"):
                m.d.comb += [self.o.valid.eq(self.i.valid), self.o.payload.data.eq(FLAG), opening.eq(1)]
                with m.If(self.i.valid & self.o.ready):
                    m.next = "content"
            with m.State("content"):
                m.d.comb += [plain.valid.eq(self.i.valid), byte.eq(self.i.payload.data), self.i.ready.eq(plain.ready)]
                with m.If(fires(self.i) & self.i.payload.last):
                    m.next = "checksum"
            with m.State("checksum"):
                with m.If(send_bytes(m, plain, checksum.crc, "checksum_byte") & plain.ready):
                    m.next = "close"
            with m.State("close"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.data.eq(FLAG), self.o.payload.last.eq(1)]
                with m.If(self.o.ready):
                    m.next = "open"
        return m
