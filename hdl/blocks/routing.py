"""A fork, a join, a demultiplexer and a multiplexer for streams. None of them adds a cycle."""

from amaranth import Array, Cat, Module, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.hdl.blocks.streams import fires


class Split(wiring.Component):
    """Gives every word to each of several streams.

    Parameters:
        shape: That of a word.
        ways: How many outputs there are.

    Members:
        i: In stream.
        o: Array of out streams. Each takes the word in its own time, and none waits for another's `ready`.

    Timing:
        The word leaves `i` in the cycle in which the last of the outputs takes it.
    """

    def __init__(self, shape: ShapeLike, ways: int = 2) -> None:
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape)).array(ways)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken = Signal(len(self.o))
        for way, o in enumerate(self.o):
            m.d.comb += [o.valid.eq(self.i.valid & ~taken[way]), o.payload.eq(self.i.payload)]
        m.d.comb += self.i.ready.eq((taken | Cat(o.ready for o in self.o)).all())
        with m.If(fires(self.i)):
            m.d.sync += taken.eq(0)
        with m.Else():
            m.d.sync += taken.eq(taken | Cat(fires(o) for o in self.o))
        return m


class Merge(wiring.Component):
    """Takes one word from each of several streams, and gives them together as a struct.

    Parameters:
        shapes: The shape of each input's words, by its name.

    Members:
        One in stream for each of `shapes`, under its name.
        o: Out stream of structs, with a field for each input.

    Timing:
        All the inputs move in the same cycle as `o`, so each waits for the others.
    """

    def __init__(self, **shapes: ShapeLike) -> None:
        self._names = list(shapes)
        inputs = {name: In(stream.Signature(shape)) for name, shape in shapes.items()}
        super().__init__(inputs | {"o": Out(stream.Signature(data.StructLayout(shapes)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        inputs = {name: getattr(self, name) for name in self._names}
        m.d.comb += self.o.valid.eq(Cat(i.valid for i in inputs.values()).all())
        for name, i in inputs.items():
            others_valid = Cat(other.valid for other in inputs.values() if other is not i).all()
            m.d.comb += [self.o.payload[name].eq(i.payload), i.ready.eq(self.o.ready & others_valid)]
        return m


class Route(wiring.Component):
    """Sends a stream to one of several.

    Parameters:
        shape: That of a word.
        ways: How many outputs there are.

    Members:
        i: In stream.
        way: In. The number of the output that gets it. It must not change while a word waits.
        o: Array of out streams.

    Timing:
        It is wires and gates only.
    """

    def __init__(self, shape: ShapeLike, ways: int = 2) -> None:
        words = stream.Signature(shape)
        super().__init__({"i": In(words), "way": In(range(ways)), "o": Out(words).array(ways)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for way, o in enumerate(self.o):
            m.d.comb += [o.valid.eq(self.i.valid & (self.way == way)), o.payload.eq(self.i.payload)]
        m.d.comb += self.i.ready.eq(Array(o.ready for o in self.o)[self.way])
        return m


class Select(wiring.Component):
    """Passes on one of several streams, while the others wait.

    Parameters:
        shape: That of a word.
        ways: How many inputs there are.

    Members:
        i: Array of in streams.
        way: In. The number of the input that is passed on. It must not change while a word waits.
        o: Out stream.

    Timing:
        It is wires and gates only.
    """

    def __init__(self, shape: ShapeLike, ways: int = 2) -> None:
        words = stream.Signature(shape)
        super().__init__({"i": In(words).array(ways), "way": In(range(ways)), "o": Out(words)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.Switch(self.way):
            for way, i in enumerate(self.i):
                with m.Case(way):
                    m.d.comb += [self.o.valid.eq(i.valid), self.o.payload.eq(i.payload), i.ready.eq(self.o.ready)]
        return m
