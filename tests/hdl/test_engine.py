"""The engine's compiler against Python, its interpreter against its RTL, and the interpreter's checks."""

import textwrap

import numpy as np
import pytest
from amaranth.sim import Simulator
from marks import thorough
from random_programs import HEAD, loaded, random_program, run_as_python
from stream_bench import run_streams

from ecgrtl.hdl.engine.compiler import compile_program
from ecgrtl.hdl.engine.instructions import Operation
from ecgrtl.hdl.engine.interpreter import ProgramFault, interpret
from ecgrtl.hdl.engine.language import Memory
from ecgrtl.hdl.engine.machine import Engine

ROUTINES = """
    def sub(self, a, b):
        return a - b

    def via(self, a):
        return self.sub(a, 1)

    def bump(self):
        self.u += 1
        return self.u

    def again(self):
        return self.again()
"""
FIRST_LINE = HEAD.count("\n") + 2


def written(tmp_path, text):
    return loaded(tmp_path / "program.py", text)


def with_body(tmp_path, body):
    return written(tmp_path, HEAD + textwrap.indent(f"a = receive(0)\n{body}\n", " " * 12) + ROUTINES)


def compiled(module, word_bits=48):
    memory = Memory()
    return compile_program(module.Program(memory, Memory(based=True)).main, memory, word_bits, 16)


def sent(code, words):
    return interpret(code, {0: words}).sent(0)["word"].tolist()


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("send(0, min(a, 7, 2))", [2]),
        ("send(0, self.sub(100, self.via(a)))", [96]),
        ("send(0, receive(0) - receive(0) * 2)", [-8]),
        ("for n in range(3):\n    n += 2\n    send(0, n)", [2, 3, 4]),
        ("for n in range(a):\n    a = 2\nsend(0, n)", [4]),
        ("send(0, self.u + 10 * self.bump())", [21]),
        ("send(0, receive(0) > receive(0))", [0]),
        ("self.table[self.bump()] += 5\nsend(0, self.u)\nsend(0, self.table[2])", [2, 6]),
        ("self.table[self.u + a - 5] = self.bump()\nsend(0, self.table[2])", [2]),
        ("send(0, a * 123_456_789_012)", [617_283_945_060]),
    ],
)
def test_ordinary_constructs_do_what_python_does(tmp_path, body, wanted):
    module, words = with_body(tmp_path, body), [5, 6, 7][: 1 + body.count("receive")]
    assert sent(compiled(module), words) == wanted == run_as_python(module, words)


@pytest.mark.parametrize("seeds", [range(60), thorough(range(60, 600))], ids=["few", "many"])
def test_random_programs_do_what_python_does(tmp_path, seeds):
    compared = 0
    for seed in seeds:
        module = loaded(tmp_path / f"program{seed}.py", random_program(seed))
        words = np.random.default_rng(seed).integers(-300, 300, 150).tolist()
        found = sent(compiled(module, word_bits=64), words)
        assert found == run_as_python(module, words), seed
        compared += len(found)
    assert compared > 10 * len(seeds)


def transfers_of_the_rtl(code, words, cycles):
    """With no stream ever making it wait."""
    engine, remaining, found = Engine(code, 1, 1), list(words), []

    async def bench(context):
        (i,), (o,) = engine.i, engine.o
        context.set(o.ready, 1)
        for cycle in range(cycles + 5):
            context.set(i.valid, bool(remaining))
            context.set(i.payload, remaining[0] if remaining else 0)
            if context.get(i.valid & i.ready):
                found.append((cycle, False, 0, remaining.pop(0)))
            if context.get(o.valid):
                found.append((cycle, True, 0, context.get(o.payload)))
            await context.tick()

    simulator = Simulator(engine)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return found


def test_the_interpreter_gives_the_words_of_the_rtl_in_the_same_cycles(tmp_path):
    used = set()
    for seed in range(4):
        code = compiled(loaded(tmp_path / f"program{seed}.py", random_program(seed)), word_bits=64)
        words = np.random.default_rng(seed).integers(-300, 300, 40).tolist()
        trace = interpret(code, {0: words})
        assert transfers_of_the_rtl(code, words, trace.cycles) == trace.transfers.tolist()
        used |= {instruction.operation for instruction in code.instructions}
    assert used == set(Operation)


def test_the_rtl_waits_for_its_streams(tmp_path):
    code, words = compiled(with_body(tmp_path, "send(0, a * receive(0))")), [3, -32768, -32768, -32768, 9, 0]
    engine = Engine(code, 1, 1)
    assert run_streams(engine, [(engine.i[0], words)], [(engine.o[0], 3)]) == [[-98304, 1 << 30, 0]]


@pytest.mark.parametrize(
    "line",
    [
        "send(0, a // 3)",
        "send(0, a | 1)",
        "send(0, abs(a, 1))",
        "send(0, min(a))",
        "send(0, min(a, 1, key=abs))",
        "send(0, self.sub(a))",
        "send(0, a << -1)",
        "send(0, a >> 70)",
        "send(0, 1 << 50)",
        "send(0, 1 if 0 < a < 9 else 2)",
        "send(0, 1 if a is a else 2)",
        "send(0, a and 2)",
        "send(0, 0.5)",
        "send(0, self.nothing)",
        "send(0, len(a))",
        "self.large = 2",
        "a = self.large = 2",
        "self.again()",
        "for self.u in range(2): pass",
        "for n in range(1, 3): pass",
        "while a: break",
    ],
)
def test_what_the_engine_cannot_do_is_refused_with_its_line(tmp_path, line):
    with pytest.raises(SyntaxError, match="the engine cannot do") as refusal:
        compiled(with_body(tmp_path, line))
    assert (refusal.value.lineno, refusal.value.text.strip()) == (FIRST_LINE, line)


@pytest.mark.parametrize("word_bits", [48, 64])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("while a: a += a", "does not fit the word"),
        ("while a: a *= -1000", "does not fit the word"),
        ("while a: a = -abs(a) - abs(a)", "does not fit the word"),
        ("send(0, a * (a << 13))", "does not fit the multiplier"),
        ("self.u = a << 13; send(0, dot(address(self.v), address(self.u), 1))", "does not fit the multiplier"),
        ("b = b + 1", "read before it is written"),
        ("send(0, dot(address(self.records), address(self.u), 14))", "read before it is written"),
        ("self.table[a * 1000] = 0", "outside the RAM"),
        ("send(0, a >> (a - 6))", "out of range"),
        ("send(0, bit_length(-a))", "out of range"),
        ("return", "returns from its main"),
    ],
)
def test_the_interpreter_finds_each_fault(tmp_path, line, message, word_bits):
    module = with_body(tmp_path, f"{line}\nc = d = e = f = g = h = i = j = k = m = n = o = p = q = 0")
    with pytest.raises(ProgramFault, match=f"{message}.*program.py, line {FIRST_LINE}"):
        sent(compiled(module, word_bits), [5])
