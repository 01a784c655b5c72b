"""The small machine that runs the Levinson-Durbin program. It multiplies and divides a bit at a time."""

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.lpc.spec import NOISE_SHIFTS, LpcSpec
from ecgrtl.hdl.blocks.overflow import assume_fits, fits, may_wrap
from ecgrtl.hdl.blocks.ram import block_ram
from ecgrtl.hdl.blocks.streams import framed, shape_of, words
from ecgrtl.hdl.cores.lpc.program import Operation, Program

_ATTEMPTS = len(NOISE_SHIFTS) + 1

#: An instruction takes four cycles to fetch it and its operands, one to start, and up to two to finish and store.
_OVERHEAD_CYCLES = 7


class Solver(wiring.Component):
    """Runs `Program` on the lags of each block.

    Parameters:
        spec: The settings of the core.

    Members:
        i: In stream of lags 0 to `spec.order`.
        o: Out stream of a set of coefficients in `data`, with `last` on the final one.

    Timing:
        `latency` is an upper bound, in which every attempt runs every instruction, and each is as slow as a product or
        a quotient: a cycle for each bit of a word, and `_OVERHEAD_CYCLES`.
    """

    def __init__(self, spec: LpcSpec) -> None:
        self._spec, self._program = spec, Program(spec.order)
        self.attempt_cycles = len(self._program.instructions) * (spec.work_format.bits + _OVERHEAD_CYCLES)
        self.latency = _ATTEMPTS * self.attempt_cycles
        super().__init__({"i": In(words(spec.work_format)), "o": Out(framed(spec.lpc_format))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, program, word = self._spec, self._program, shape_of(self._spec.work_format)
        frac, dropped, length = spec.work_frac, spec.work_frac - spec.lpc_format.frac, len(program.instructions)
        layout = data.StructLayout({"operation": Operation, **dict.fromkeys("abc", range(length))})
        listing = [instruction._asdict() for instruction in program.instructions]
        m.submodules.program = rom = memory.Memory(shape=layout, depth=length, init=listing)
        m.submodules.results = ram = block_ram(word, length)
        fetch = rom.read_port()
        read = ram.read_port()
        write = ram.write_port()
        counter = Signal(range(length))
        failures = Signal(range(_ATTEMPTS + 1))
        instruction, a = fetch.data, read.data
        m.d.comb += [fetch.addr.eq(counter), write.addr.eq(counter), read.addr.eq(instruction.a)]

        # `high` and `low` are a product's two halves, or a division's remainder and quotient.
        operand = Signal(word)  # The instruction's b. In the Verilog, Yosys's own functions take that name.
        high = Signal(signed(word.width + 1))
        low = Signal(word.width)
        steps = Signal(range(word.width))
        noise = Array([0, *(-1 << (frac - shift) for shift in NOISE_SHIFTS)])[failures]
        code = (a.shift_right(dropped - 1) + 1).shift_right(1)
        last = counter == length - 1
        m.d.comb += [self.o.payload.data.eq(Mux(failures == _ATTEMPTS, 0, a[dropped:])), self.o.payload.last.eq(last)]

        may_wrap("a product or a quotient shifts through them", high, low)
        may_wrap("it steps once more as an operation ends", steps)

        may_wrap("until a coefficient is given, the port shows other words", self.o.payload.data)
        assume_fits("the program ends in GIVE, which neither stores nor fails", counter, failures)

        def store(value: object) -> None:
            m.d.comb += [write.en.eq(1), write.data.eq(value)]
            m.d.sync += counter.eq(counter + 1)
            m.next = "fetch"

        def fail() -> None:
            m.d.sync += [
                failures.eq(failures + 1),
                counter.eq(Mux(failures == _ATTEMPTS - 1, program.output, program.retry)),
            ]
            m.next = "fetch"

        with m.FSM() as fsm:
            with m.State("fetch"):
                m.next = "read c"
            with m.State("read c"):
                m.d.comb += read.addr.eq(instruction.c)
                m.next = "read b"
            with m.State("read b"):
                m.d.comb += read.addr.eq(instruction.b)
                m.d.sync += [low.eq(read.data), high.eq(0), steps.eq(0)]
                m.next = "read a"
            with m.State("read a"):
                m.d.sync += operand.eq(read.data)
                m.next = "execute"
            with m.State("execute"), m.Switch(instruction.operation):
                with m.Case(Operation.TAKE):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += failures.eq(0)
                    with m.If(self.i.valid):
                        store(self.i.payload)
                for operation, constant in (
                    (Operation.ONE, 1 << frac),
                    (Operation.MARGIN, spec.stability_margin),
                    (Operation.NOISE, noise),
                ):
                    with m.Case(operation):
                        store(constant)
                with m.Case(Operation.SUBTRACT_PRODUCT):
                    sign_bit = steps == word.width - 1
                    partial = high + Mux(low[0], Mux(sign_bit, ~operand, operand), 0) + (low[0] & sign_bit)
                    m.d.sync += [Cat(low, high).eq(Cat(low, partial).as_signed() >> 1), steps.eq(steps + 1)]
                    with m.If(sign_bit):
                        m.next = "subtract"
                with m.Case(Operation.DIVIDE):
                    m.d.sync += [high.eq(abs(a)), low.eq(0)]
                    m.next = "divide"
                with m.Case(Operation.ROUND):
                    with m.If((code >= spec.lpc_format.low) & (code <= spec.lpc_format.high)):
                        store(code.shift_left(dropped))
                    with m.Else():
                        fail()
                with m.Case(Operation.GIVE):
                    m.d.comb += self.o.valid.eq(1)
                    with m.If(self.o.ready):
                        m.d.sync += counter.eq(Mux(last, 0, counter + 1))
                        m.next = "fetch"
            with m.State("subtract"):
                # The word is wide enough for any block. An overflow still fails the attempt, as `prove` can show.
                difference = a - Cat(low, high).as_signed().shift_right(frac)
                with m.If(fits(difference, write.data)):
                    store(difference)
                with m.Else():
                    fail()
            with m.State("divide"):
                trial = high - operand
                m.d.sync += [
                    high.eq(Mux(trial < 0, high, trial) << 1),
                    low.eq(Cat(trial >= 0, low)),
                    steps.eq(steps + 1),
                ]
                with m.If((steps == 0) & (trial >= 0)):
                    fail()
                with m.Elif(steps == frac):
                    m.next = "sign"
            with m.State("sign"):
                store(Mux(a < 0, -low[:frac], low[:frac]))
        m.d.comb += fetch.en.eq(fsm.ongoing("fetch"))
        m.d.comb += read.en.eq(fsm.ongoing("read c") | fsm.ongoing("read b") | fsm.ongoing("read a"))
        return m
