"""The streams that carry peaks and beats."""

from collections.abc import Mapping

from amaranth import Cat, Mux, Value
from amaranth.lib import data, stream

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.qrs.spec import QrsSpec
from ecgrtl.hdl.blocks.streams import shape_of


def fields(formats: Mapping[str, QFormat], **flags: int) -> stream.Signature:
    """A stream of structs with these fields."""
    return stream.Signature(data.StructLayout({name: shape_of(word) for name, word in formats.items()} | flags))


def peaks(spec: QrsSpec, *event_fields: str) -> stream.Signature:
    """Peaks of the level. `eligible` ones rose to above the floor, and `distinct` ones also stand well out."""
    formats = {name: EVENT_FORMATS[name] for name in event_fields} | dict.fromkeys(
        ("level", "lowest"), spec.level_format
    )
    return fields(formats, eligible=1, distinct=1)


def pinned_to_rails(sample: Value, rail_bits: int) -> Value:
    """Move `sample` to the end of its range if it differs from that only in its low `rail_bits`."""
    if not rail_bits:
        return sample
    positive, upper = ~sample[-1], sample[rail_bits:-1]
    railed = Mux(positive, upper.all(), ~upper.any())
    return Cat(Mux(railed, positive.replicate(rail_bits), sample[:rail_bits]), sample[rail_bits:]).as_signed()


def at_most(value: Value, limit: int) -> Value:
    """The lesser of unsigned `value` and `limit`."""
    bits = limit.bit_length()
    over = value[bits:].any() if limit == (1 << bits) - 1 else value > limit
    return Mux(over, limit, value[:bits])
