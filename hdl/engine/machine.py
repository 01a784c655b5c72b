"""The engine's RTL."""

from itertools import pairwise

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.ram import large_ram
from ecgrtl.hdl.blocks.streams import fires
from ecgrtl.hdl.engine.instructions import IMMEDIATE_BITS, Microcode
from ecgrtl.hdl.engine.instructions import Operation as Op


def _bit_length(m: Module, value: Value) -> Value:
    """A binary search for the leading one. Each step keeps the half that holds it."""
    place: list[Signal] = []
    for half in (1 << bit for bit in reversed(range(ceil_log2(len(value))))):
        in_upper_half, kept = Signal(name=f"from{half}"), Signal(half, name=f"below{half}")
        m.d.comb += [in_upper_half.eq(value[half:].any()), kept.eq(Mux(in_upper_half, value[half:], value[:half]))]
        value, place = kept, [in_upper_half, *place]
    return Cat(place) + value


class Engine(wiring.Component):
    """Runs a program from ROM, on an accumulator, one multiplier and a single-port RAM. Reset starts it afresh.

    Parameters:
        code: The program, with the widths and the memory that it needs.
        inputs, outputs: How many streams the program receives from, and sends to.

    Members:
        i: Array of in streams of signed words. The engine waits on one at a time.
        o: Array of out streams, which all carry the accumulator.

    Timing:
        An instruction takes one cycle, or two if it reads its operand from the RAM. `DOT` and `COPY` take two more for
        each word, and one to end. A stream's instruction lasts until its word has moved.
    """

    def __init__(self, code: Microcode, inputs: int, outputs: int) -> None:
        self._code, words = code, stream.Signature(signed(code.word_bits))
        super().__init__({"i": In(words).array(inputs), "o": Out(words).array(outputs)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, word = self._code, signed(self._code.word_bits)
        m.submodules.memory = ram = large_ram(word, code.memory_words)
        read = ram.read_port()
        write = ram.write_port()

        accumulator = Signal(word)
        base = Signal.like(read.addr)
        x = Signal.like(read.addr)
        y = Signal.like(read.addr)
        words_left = Signal.like(read.addr)
        done = Signal()  # The instruction ends in this cycle.
        instruction = self._fetch(m, accumulator, done)
        operation = instruction.operation

        # The RAM has one port, so its address is one signal, and it never reads while it writes.
        address = Signal.like(read.addr)
        offset = Mux(instruction.based, base, 0) + Mux(instruction.indexed, x, 0)
        m.d.comb += address.eq(instruction.operand + offset)
        m.d.comb += [read.addr.eq(address), write.addr.eq(address), read.en.eq(~write.en), write.data.eq(accumulator)]
        may_wrap("an offset may be negative", address, x, y, base)

        operand = Signal(word)
        executing = Signal()
        adding_product = Signal()
        pair = Signal(signed(code.factor_bits))  # The word of a dot product that was read first.
        m.d.comb += operand.eq(Mux(instruction.in_memory, read.data, instruction.operand))
        is_vector = (operation == Op.DOT) | (operation == Op.COPY)
        with m.FSM():
            with m.State("start"):  # The first instruction is on its way from the ROM.
                m.next = "decode"
            with m.State("decode"):
                with m.If(instruction.in_memory & (operation != Op.STORE)):
                    m.next = "execute"
                with m.Else():
                    m.d.comb += executing.eq(1)
                    with m.If(is_vector):
                        m.next = "read y"
            with m.State("execute"):
                m.d.comb += executing.eq(1)
                m.next = "decode"
                with m.If(is_vector):
                    m.next = "read y"
            with m.State("read y"):
                m.d.comb += address.eq(y)
                m.next = "use x"
                with m.If(words_left == 0):
                    m.d.comb += done.eq(1)
                    m.next = "decode"
            with m.State("use x"):
                m.d.comb += [address.eq(x), write.en.eq(operation == Op.COPY), write.data.eq(read.data)]
                m.d.sync += [x.eq(x + 1), y.eq(y + 1), words_left.eq(words_left - 1), pair.eq(read.data)]
                m.d.sync += adding_product.eq(operation == Op.DOT)
                m.next = "read y"
        with m.If(adding_product):
            m.d.sync += adding_product.eq(0)

        with m.If(executing):
            m.d.comb += done.eq(~is_vector)
            with m.Switch(operation):
                with m.Case(Op.STORE):
                    m.d.comb += write.en.eq(1)
                for case, register, value in (
                    (Op.LOAD_X, x, operand),
                    (Op.TO_X, x, accumulator),
                    (Op.TO_Y, y, accumulator),
                    (Op.TO_BASE, base, accumulator),
                ):
                    with m.Case(case):
                        m.d.sync += register.eq(value)
                with m.Case(Op.DOT, Op.COPY):
                    m.d.sync += words_left.eq(operand)
                with m.Case(Op.RECEIVE, Op.SEND):
                    m.d.comb += done.eq(Cat(fires(port) for port in (*self.i, *self.o)).any())
        for ports, case, strobe in (self.i, Op.RECEIVE, "ready"), (self.o, Op.SEND, "valid"):
            for number, port in enumerate(ports):
                chosen = instruction.operand[: ceil_log2(len(ports))] == number
                m.d.comb += getattr(port, strobe).eq(executing & (operation == case) & chosen)
        m.d.comb += [port.payload.eq(accumulator) for port in self.o]

        factor = Signal.like(pair, name="factor")
        product = Signal(word)
        m.d.comb += factor.eq(Mux(adding_product, pair, operand))
        m.d.comb += product.eq(Mux(adding_product, read.data, accumulator) * factor)
        self._calculate(m, instruction, accumulator, operand, product, executing, adding_product)
        may_wrap("only some instructions use them", factor, product, pair)
        may_wrap("the program must count no more words than the RAM holds", words_left)
        return m

    def _fetch(self, m: Module, accumulator: Signal, done: Signal) -> data.View:
        """The instruction in hand. The next one is read from the ROM in the cycle in which this one is `done`."""
        code = self._code
        operand_bits = max(IMMEDIATE_BITS, ceil_log2(code.memory_words), ceil_log2(len(code.instructions)))
        flags = dict.fromkeys(("in_memory", "based", "indexed"), 1)
        instruction = Signal(data.StructLayout({"operation": Op, **flags, "operand": signed(operand_bits)}))

        # Few of the combinations of operation and addressing are used, so the ROM is narrower if it numbers them.
        kinds = sorted(
            {each._replace(operand=0) for each in code.instructions}, key=lambda each: (each[0].value, each[2:])
        )
        stored = data.StructLayout({"kind": range(len(kinds)), "operand": operand_bits})
        listing = [
            {"kind": kinds.index(each._replace(operand=0)), "operand": each.operand % (1 << operand_bits)}
            for each in code.instructions
        ]
        m.submodules.program = rom = memory.Memory(shape=stored, depth=len(listing), init=listing)
        fetch = rom.read_port()
        controls = [instruction.shape().const(kind._asdict()).as_bits() for kind in kinds]
        control_bits = len(instruction.as_value()) - operand_bits
        columns = (sum(((each >> bit) & 1) << n for n, each in enumerate(controls)) for bit in range(control_bits))
        decoded = (Const(column, 1 << len(fetch.data.kind)).bit_select(fetch.data.kind, 1) for column in columns)
        m.d.comb += instruction.eq(Cat(*decoded, fetch.data.operand))

        counter = Signal.like(fetch.addr)
        following = Signal.like(fetch.addr)
        returns = [Signal.like(fetch.addr, name=f"return{depth}") for depth in range(max(code.call_depth, 1))]
        may_wrap("no instruction leads out of the program", following, fetch.addr)
        m.d.comb += following.eq(counter + 1)
        m.d.comb += fetch.addr.eq(Mux(done, following, counter))
        m.d.sync += counter.eq(fetch.addr)
        zero, negative = accumulator == 0, accumulator[-1]
        with m.If(done), m.Switch(instruction.operation):
            for case, taken in (
                (Op.JUMP, Const(1)),
                (Op.JUMP_IF_ZERO, zero),
                (Op.JUMP_IF_NONZERO, ~zero),
                (Op.JUMP_IF_NEGATIVE, negative),
                (Op.JUMP_IF_NONNEGATIVE, ~negative),
            ):
                with m.Case(case), m.If(taken):
                    m.d.comb += fetch.addr.eq(instruction.operand)
            with m.Case(Op.CALL):
                m.d.comb += fetch.addr.eq(instruction.operand)
                m.d.sync += [older.eq(newer) for newer, older in pairwise([following, *returns])]
            with m.Case(Op.RETURN):
                m.d.comb += fetch.addr.eq(returns[0])
                m.d.sync += [newer.eq(older) for newer, older in pairwise(returns)]
        return instruction

    def _calculate(
        self,
        m: Module,
        instruction: data.View,
        accumulator: Signal,
        operand: Signal,
        product: Signal,
        executing: Signal,
        adding_product: Signal,
    ) -> None:
        """All that changes the accumulator. One adder serves every sum and difference."""
        operation = instruction.operation
        dropped = Signal()
        left = Signal.like(accumulator, name="left")
        right = Signal.like(accumulator, name="right")
        carry = Signal()
        total = Signal.like(accumulator, name="total")
        m.d.comb += [left.eq(accumulator), right.eq(operand), total.eq(left + right + carry)]
        may_wrap("only some instructions use it, and the program must keep those sums within a word", total)

        shifted = Cat(Const(0, 1), accumulator).as_signed() >> operand[: ceil_log2(len(accumulator))]
        received = Array(port.payload for port in self.i)[instruction.operand[: ceil_log2(len(self.i))]]
        result = Signal.like(accumulator, name="result")
        changes = Signal()
        m.d.comb += [result.eq(total), changes.eq(executing)]
        with m.Switch(operation):
            with m.Case(Op.LOAD):
                m.d.comb += result.eq(operand)
            with m.Case(Op.ADD):
                pass
            with m.Case(Op.SUBTRACT):
                m.d.comb += [right.eq(~operand), carry.eq(1)]
            with m.Case(Op.SUBTRACT_FROM):
                m.d.comb += [left.eq(~accumulator), carry.eq(1)]
            with m.Case(Op.MINIMUM, Op.MAXIMUM):
                # Through the adder, this decision would lengthen the multiplier's path, which is the slowest.
                m.d.comb += result.eq(operand)
                m.d.comb += changes.eq(executing & ((accumulator < operand) == (operation == Op.MAXIMUM)))
            with m.Case(Op.MAGNITUDE):  # Its operand is zero, as is that of ROUND.
                m.d.comb += [left.eq(~accumulator), carry.eq(1), changes.eq(executing & accumulator[-1])]
            with m.Case(Op.ROUND):
                m.d.comb += carry.eq(dropped)
            with m.Case(Op.MULTIPLY):
                m.d.comb += [left.eq(0), right.eq(product)]
            with m.Case(Op.DOT):
                m.d.comb += [left.eq(Mux(adding_product, accumulator, 0)), right.eq(Mux(adding_product, product, 0))]
                m.d.comb += changes.eq(executing | adding_product)
            with m.Case(Op.AND):
                m.d.comb += result.eq(accumulator & operand)
            with m.Case(Op.SHIFT_RIGHT):
                m.d.comb += result.eq(shifted[1:].as_signed())
                m.d.sync += dropped.eq(shifted[0])
            with m.Case(Op.BIT_LENGTH):
                m.d.comb += result.eq(_bit_length(m, accumulator[:-1]))
            with m.Case(Op.RECEIVE):
                m.d.comb += result.eq(received)
            with m.Default():
                m.d.comb += changes.eq(0)
        with m.If(changes):
            m.d.sync += accumulator.eq(result)
