"""The engine and its compiler, against Python running the same expressions."""

import numpy as np
import pytest
from stream_bench import run_streams

from ecgrtl.hdl.engine.compiler import compile_program
from ecgrtl.hdl.engine.language import (
    Memory,
    address,
    bit_length,
    copy,
    dot,
    limit,
    receive,
    rounded,
    send,
    sign,
)
from ecgrtl.hdl.engine.machine import Engine

LARGE = 123_456_789_012


class Calculator:
    def __init__(self, memory):
        self.weights, self.line = memory.constant_table([3, -20_000, 7]), memory.table(4)

    def main(self):
        self.line[0] = self.line[1] = self.line[2] = 0
        while True:
            a = receive(0)
            b = receive(0)
            send(0, (a + 5) * b - (b - a) * 3 + LARGE)
            send(0, min(a, b) + 2 * max(a - 1, b) + abs(a) + sign(b) + limit(a, 9) + (a < b) + (a & b))
            send(0, rounded(a << 20, (b & 7) + 19) + bit_length(abs(a * b)) + (a >> (b & 15)))
            send(0, self.steps(a & 3, b) if (a > 0 and not b <= -100) or a == b else -1)
            self.line[(a & 0) + 3] = a
            copy(address(self.line), address(self.line, 1), 3)
            send(0, dot(address(self.line), address(self.weights), 3))

    def steps(self, count, value):
        for n in range(count):
            value += n + 1
        return value


def test_it_computes_what_python_does():
    memory = Memory()
    engine = Engine(compile_program(Calculator(memory).main, memory, 48, 16), 1, 1)
    pairs = [
        (0, 0),
        (-32768, -32768),
        (32767, -32768),
        (4, 0),
        *np.random.default_rng(0).integers(-999, 999, (8, 2)).tolist(),
    ]
    expected, line = [], [0, 0, 0]
    for a, b in pairs:
        shift, line = (b & 7) + 19, [*line[1:], a]
        expected += [
            (a + 5) * b - (b - a) * 3 + LARGE,
            min(a, b) + 2 * max(a - 1, b) + abs(a) + np.sign(b) + np.clip(a, -256, 255) + (a < b) + (a & b),
            (((a << 20) + (1 << (shift - 1))) >> shift) + abs(a * b).bit_length() + (a >> (b & 15)),
            b + sum(range((a & 3) + 1)) if (a > 0 and b > -100) or a == b else -1,
            np.dot(line, [3, -20_000, 7]),
        ]
    words = [word for pair in pairs for word in pair]
    assert run_streams(engine, [(engine.i[0], words)], [(engine.o[0], len(expected))]) == [expected]


class Divides:
    def main(self):
        send(0, receive(0) // 3)


def test_what_the_engine_cannot_do_is_refused():
    with pytest.raises(SyntaxError, match="// 3"):
        compile_program(Divides().main, Memory(), 48, 16)
