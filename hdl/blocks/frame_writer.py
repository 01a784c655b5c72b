"""Flags, escapes and a checksum around a frame's bytes."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.blocks.framing import CRC_BYTES, ESCAPE, ESCAPE_FLIP, FLAG
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.hdl.blocks.overflow import assume_fits
from ecgrtl.hdl.blocks.streams import fires, framed

BYTE = QFormat(8, signed=False)
_CRC = crc.catalog.CRC32_ISO_HDLC


def send_bytes(m: Module, o: wiring.PureInterface, value: Value, name: str) -> Value:
    """Send `value` from an FSM state, lowest byte first. Returns a flag that is high with the last byte."""
    sent = Signal(range(len(value) // 8), name=name)
    assume_fits("it returns to zero after the last byte", sent)
    final = sent == len(value) // 8 - 1
    m.d.comb += [o.valid.eq(1), o.payload.data.eq(value.word_select(sent, 8))]
    with m.If(o.ready):
        m.d.sync += sent.eq(Mux(final, 0, sent + 1))
    return final


def _after_byte(m: Module, remainder: Value, byte: Value) -> Value:
    """Update the CRC with one byte, lowest bit first. Amaranth's own CRC block is a thousand lines of Verilog."""
    reflected = int(f"{_CRC.polynomial:0{_CRC.crc_width}b}"[::-1], 2)
    remainder ^= byte
    for step in range(len(byte)):
        divided = Signal(_CRC.crc_width, name=f"divided{step}")
        m.d.comb += divided.eq(remainder[1:] ^ Mux(remainder[0], reflected, 0))
        remainder = divided
    return remainder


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
        opening = Signal()
        remainder = Signal(_CRC.crc_width, init=_CRC.initial_crc)
        with m.If(opening):
            m.d.sync += remainder.eq(remainder.init)
        with m.Elif(fires(self.i)):
            m.d.sync += remainder.eq(_after_byte(m, remainder, self.i.payload.data))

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
                with m.If(send_bytes(m, plain, remainder ^ _CRC.xor_output, "checksum_byte") & plain.ready):
                    m.next = "close"
            with m.State("close"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.data.eq(FLAG), self.o.payload.last.eq(1)]
                with m.If(self.o.ready):
                    m.next = "open"
        return m
