"""Stream shapes, and the handshake that the blocks have in common."""

from itertools import pairwise

from amaranth import Cat, Module, Shape, Signal, Value
from amaranth.lib import data, stream, wiring

from ecgrtl.golden.fixed.formats import QFormat


def shape_of(word: QFormat) -> Shape:
    return Shape(word.bits, word.signed)


def words(word: QFormat) -> stream.Signature:
    """A stream of plain numbers."""
    return stream.Signature(shape_of(word))


def framed(word: QFormat) -> stream.Signature:
    """A stream of `data`, with `last` set at the end of each frame."""
    return stream.Signature(data.StructLayout({"data": shape_of(word), "last": 1}))


def fires(port: stream.Interface) -> Value:
    """High in a cycle that moves a word."""
    return port.valid & port.ready


def pipeline(m: Module, i: stream.Interface, o: stream.Interface, stages: int = 1, keep: Value = 1) -> Value:
    """Handshake for `stages` registers in a row that all stand still while `o` is held up.

    Returns their clock enable. A word taken while `keep` is low leads to no output.
    """
    valid = Signal(stages, name="stage_valid")
    m.d.comb += [o.valid.eq(valid[-1]), i.ready.eq(~o.valid | o.ready)]
    with m.If(i.ready):
        m.d.sync += valid.eq(Cat(i.valid & keep, valid[:-1]))
    return i.ready


def chain(m: Module, i: stream.Interface, o: stream.Interface, **blocks: wiring.Component) -> None:
    """Add `blocks` to `m` under their names, and connect them in order from its input to its output."""
    for name, block in blocks.items():
        m.submodules[name] = block
    row = list(blocks.values())
    wiring.connect(m, wiring.flipped(i), row[0].i)
    for upstream, downstream in pairwise(row):
        wiring.connect(m, upstream.o, downstream.i)
    wiring.connect(m, row[-1].o, wiring.flipped(o))
