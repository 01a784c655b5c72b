"""The Verilog writer against Amaranth's simulator, on random designs that use more of the language than the cores."""

import operator
import random

import pytest
from amaranth import Array, Cat, ClockDomain, Const, Module, Mux, Shape, Signal
from amaranth.hdl import Fragment
from amaranth.lib import memory
from amaranth.sim import Simulator
from marks import thorough

from ecgrtl.golden.support.process import run_tool
from ecgrtl.hdl.export.modules import verilog_modules
from ecgrtl.hdl.export.netlist import Netlist
from ecgrtl.hdl.packaging import Packaging

CYCLES = 60
BINARY = ["add", "sub", "mul", "and_", "or_", "xor", "eq", "ne", "lt", "le", "gt", "ge", "floordiv", "mod"]


def expression(rng, leaves, depth):
    if depth == 0:
        return rng.choice(leaves) if rng.random() < 0.8 else Const(rng.randrange(-9, 9))
    a, b, c = (expression(rng, leaves, rng.randrange(depth)) for _ in range(3))
    # Amaranth's simulator fills a select past the end of a signed expression with zeros, and of a signal with its sign.
    amount, whole = b.as_unsigned()[:2], rng.choice([leaf for leaf in leaves if isinstance(leaf, Signal)])
    if rng.random() < 0.5:
        return (
            getattr(operator, rng.choice(BINARY))(a, b)[:14].as_signed()
            if rng.random() < 0.2
            else getattr(operator, rng.choice(BINARY))(a, b)
        )
    forms = [
        *(lambda: -a, lambda: ~a, lambda: abs(a), a.any, a.all, a.xor, a.as_signed, a.as_unsigned),
        *(lambda: a << amount, lambda: a >> amount, lambda: a[len(a) // 2 :], lambda: Cat(a, b), lambda: Mux(a, b, c)),
        *(
            lambda: whole.bit_select(amount, 3),
            lambda: whole.word_select(amount, 3),
            lambda: Array([a, c, b, a])[amount] + 0,
        ),
    ]
    return rng.choice(forms)()


def statements(rng, m, domain, target, leaves, depth):
    for _ in range(rng.randrange(1, 3)):
        kind = rng.randrange(3) if depth else 0
        if kind == 0:
            low = rng.choice([0, 0, rng.randrange(len(target))])
            m.d[domain] += target[low : rng.choice([len(target), low + 1])].eq(expression(rng, leaves, 3))
        elif kind == 1:
            with m.If(expression(rng, leaves, 1)[0]):
                statements(rng, m, domain, target, leaves, depth - 1) if rng.random() < 0.7 else None
            with m.Elif(expression(rng, leaves, 1).as_unsigned()) if rng.random() < 0.5 else m.Else():
                statements(rng, m, domain, target, leaves, depth - 1)
        else:
            with m.Switch(Cat(expression(rng, leaves, 1), leaves[0])[:3]):
                for patterns in rng.sample([(0,), (1, 2), ("1-0",), ("--1",), (7,), ("---",)], 3):
                    with m.Case(*patterns):
                        statements(rng, m, domain, target, leaves, depth - 1) if rng.random() < 0.7 else None


def random_design(seed):
    """Three nested modules that read each other's signals, and a RAM with byte enables and both kinds of read."""
    rng = random.Random(seed)
    top, middle, bottom = modules = Module(), Module(), Module()
    top.submodules.middle, middle.submodules.bottom = middle, bottom
    given = Signal(24)
    registers = [Signal(Shape(rng.randrange(2, 10), n % 2 == 0), name="reg", init=n % 2) for n in range(8)]
    leaves = [given[:5], given[5:12].as_signed(), given[12], given[13:16].as_signed(), *registers]
    bottom.submodules.ram = ram = memory.Memory(shape=8, depth=4, init=[1, 2, 3, 4])
    write = ram.write_port(granularity=4)
    clocked, unclocked = ram.read_port(transparent_for=[write]), ram.read_port(domain="comb")
    bottom.d.comb += [Cat(write.addr, write.en, clocked.addr, unclocked.addr).eq(given[16:]), write.data.eq(given)]
    leaves.append(unclocked.data)
    for n in range(12):
        wire = Signal(Shape(rng.randrange(1, 18), n % 2 == 0), name="wire")
        statements(rng, rng.choice(modules), "comb", wire, leaves, n % 3)
        leaves.append(wire)
    for register in registers:
        statements(rng, rng.choice(modules), "sync", register, leaves, 2)
    seen = Signal(len(Cat(*leaves, clocked.data)))
    top.d.comb += seen.eq(Cat(*leaves, clocked.data))
    top.domains.sync = domain = ClockDomain(async_reset=True)
    return top, domain, given, seen


@pytest.mark.parametrize("seed", [*range(4), *map(thorough, range(4, 24))])
def test_a_random_design_does_what_amaranth_simulates(require, seed, tmp_path):
    require("icarus")
    words, expected = [random.Random(seed * CYCLES + n).getrandbits(24) for n in range(CYCLES)], []
    top, _, given, seen = random_design(seed)

    async def bench(context):
        for word in words:
            context.set(given, word)
            await context.tick()
            expected.append(str(context.get(seen)))

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()

    top, domain, given, seen = random_design(seed)
    pins = {"clk": domain.clk, "rst": domain.rst, "given": given}
    pins = {name: (signal, "input") for name, signal in pins.items()} | {"seen": (seen, "output")}
    design = "".join(verilog_modules(Netlist(Fragment.get(top, None), pins, "top"), Packaging()))
    steps = "".join(f'given = {word}; #1 clk = 1; #1 clk = 0; $display("%0d", seen);\n' for word in words)
    (tmp_path / "bench.v").write_text(
        f"{design}module bench; reg clk = 0; reg [23:0] given; wire [{len(seen) - 1}:0] seen;\n"
        f"top dut(.clk(clk), .rst(1'b0), .given(given), .seen(seen)); initial begin\n{steps}end endmodule\n"
    )
    run_tool(["iverilog", "-g2005", "-o", "bench", "bench.v"], tmp_path, failure="Icarus")
    assert run_tool(["vvp", "bench"], tmp_path).split() == expected
