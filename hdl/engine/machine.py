"""The engine's RTL: its sequencer, its ROM and its RAM. `alu.py` has the arithmetic."""

from itertools import pairwise

from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.blocks.ram import large_ram
from ecgrtl.hdl.blocks.streams import fires
from ecgrtl.hdl.engine.alu import Alu
from ecgrtl.hdl.engine.instructions import IMMEDIATE_BITS, SLOW_OPERATIONS, Microcode
from ecgrtl.hdl.engine.instructions import Operation as Op


class Engine(wiring.Component):
    """Runs a program from ROM, on an accumulator, one multiplier and a single-port RAM. Reset starts it afresh.

    Parameters:
        code: The program, with the widths and the memory that it needs.
        inputs, outputs: How many streams the program receives from, and sends to.

    Members:
        i: Array of in streams of signed words. The engine waits on one at a time.
        o: Array of out streams, which all carry the accumulator.

    Timing:
        An instruction takes one cycle, or two if it reads its operand from the RAM. The `SLOW_OPERATIONS` take one
        more. `DOT` and `COPY` take two more for each word, and two to end. A stream's instruction lasts until its word
        has moved. Nothing is read or clocked while the engine waits.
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
        starting = Signal()  # The first instruction is on its way from the ROM.
        done = Signal()  # The instruction ends in this cycle.
        instruction = self._fetch(m, accumulator, starting, done)
        operation = instruction.operation

        # The RAM has one port, so its address is one signal, and it never reads while it writes.
        address = Signal.like(read.addr)
        reading = Signal()
        offset = Mux(instruction.based, base, 0) + Mux(instruction.indexed, x, 0)
        m.d.comb += address.eq(instruction.operand + offset)
        m.d.comb += [read.addr.eq(address), read.en.eq(reading & ~write.en)]
        m.d.comb += [write.addr.eq(address), write.data.eq(accumulator)]
        may_wrap("an offset may be negative", address, x, y, base)

        operand = Signal(word)
        m.d.comb += operand.eq(Mux(instruction.immediate, instruction.operand, read.data))
        m.submodules.alu = alu = Alu(code.word_bits, code.factor_bits)
        received = Array(port.payload for port in self.i)[instruction.operand[: ceil_log2(len(self.i))]]
        m.d.comb += [alu.operation.eq(operation), alu.operand.eq(operand), accumulator.eq(alu.accumulator)]
        m.d.comb += [alu.received.eq(received), alu.from_ram.eq(read.data)]

        executing = Signal()
        is_vector, is_slow = (
            operation.matches(Op.DOT, Op.COPY),
            operation.matches(*SLOW_OPERATIONS),
        )

        def execute() -> None:
            m.d.comb += executing.eq(1)
            with m.If(is_vector):
                m.next = "read y"
            with m.Elif(is_slow):
                m.next = "finish"

        with m.FSM():
            with m.State("start"):
                m.d.comb += starting.eq(1)
                m.next = "decode"
            with m.State("decode"):
                with m.If(instruction.in_memory & (operation != Op.STORE)):
                    m.d.comb += reading.eq(1)
                    m.next = "execute"
                with m.Else():
                    execute()
            with m.State("execute"):
                m.next = "decode"
                execute()
            with m.State("read y"):
                m.d.comb += [address.eq(y), reading.eq(words_left != 0)]
                m.next = "use x"
                with m.If(words_left == 0):
                    m.next = "finish"
            with m.State("use x"):
                m.d.comb += [address.eq(x), write.en.eq(operation == Op.COPY), write.data.eq(read.data)]
                m.d.comb += [reading.eq(1), alu.factor_arrives.eq(operation == Op.DOT)]
                m.d.sync += [x.eq(x + 1), y.eq(y + 1), words_left.eq(words_left - 1)]
                m.next = "read y"
            with m.State("finish"):
                m.d.comb += done.eq(1)
                m.next = "decode"

        m.d.comb += alu.execute.eq(executing)
        with m.If(executing):
            m.d.comb += done.eq(~is_vector & ~is_slow)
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
        m.d.comb += alu.receives.eq(Cat(fires(port) for port in self.i).any())
        m.d.comb += [port.payload.eq(accumulator) for port in self.o]
        may_wrap("the program must count no more words than the RAM holds", words_left)
        return m

    def _fetch(self, m: Module, accumulator: Signal, starting: Signal, done: Signal) -> data.View:
        """Return the current instruction. The next is read from the ROM in the cycle in which this one is `done`."""
        code = self._code
        operand_bits = max(IMMEDIATE_BITS, ceil_log2(code.memory_words), ceil_log2(len(code.instructions)))
        flags = dict.fromkeys(("in_memory", "based", "indexed", "immediate"), 1)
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
        controls = [
            instruction.shape().const(kind._asdict() | {"immediate": kind.is_immediate}).as_bits() for kind in kinds
        ]
        control_bits = len(instruction.as_value()) - operand_bits
        columns = (sum(((each >> bit) & 1) << n for n, each in enumerate(controls)) for bit in range(control_bits))
        decoded = (Const(column, 1 << len(fetch.data.kind)).bit_select(fetch.data.kind, 1) for column in columns)
        m.d.comb += instruction.eq(Cat(*decoded, fetch.data.operand))

        counter = Signal.like(fetch.addr, init=(1 << len(fetch.addr)) - 1)  # So the first to follow is 0.
        following = Signal.like(fetch.addr)
        returns = [Signal.like(fetch.addr, name=f"return{depth}") for depth in range(max(code.call_depth, 1))]
        may_wrap("no instruction leads out of the program", following, fetch.addr)
        m.d.comb += following.eq(counter + 1)
        m.d.comb += [fetch.addr.eq(following), fetch.en.eq(starting | done)]
        with m.If(fetch.en):
            m.d.sync += counter.eq(fetch.addr)
        zero, negative = accumulator == 0, accumulator[-1]
        with m.If(~starting), m.Switch(instruction.operation):  # Each of these is done in its first cycle.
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
