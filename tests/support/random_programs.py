"""Random programs for the engine, and a way to run a program's source as plain Python."""

import importlib.util
import random

from ecgrtl.hdl.engine import language

HEAD = """
from ecgrtl.hdl.engine.language import *

class Program:
    def __init__(self, memory, record):
        self.u, self.v, self.table = memory.word(), memory.word(), memory.table(8)
        self.records, self.own = memory.table(4), record.word()
        self.large = 123_456_789

    def main(self):
        select(address(self.records))
        self.u = self.v = self.table[0] = self.records[0] = 1
        copy(address(self.table, 1), address(self.table), 7)
        copy(address(self.records, 1), address(self.records), 3)
        while True:
"""


class _Writer:
    """Every value that is stored is limited, so that no sum or factor can outgrow the engine."""

    def __init__(self, seed):
        self.rng, self.routines = random.Random(seed), []

    def pick(self, *choices):
        return self.rng.choice(choices)()

    def place(self, depth):
        return self.pick(
            lambda: self.rng.choice("abc"),
            lambda: self.rng.choice(["self.u", "self.v", "self.own", "self.table[a & 7]"]),
            lambda: f"self.table[({self.value(depth - 1)} & 3) + {self.rng.randrange(5)}]",
            lambda: f"RAM[address(self.u) + ({self.value(depth - 1)} & 7)]",
        )

    def value(self, depth):
        if depth <= 0:
            return self.rng.choice([*"aabbc", "self.u", "self.v", "self.own", "receive(0)", "0", "1", "-3", "20000"])

        def x():
            return self.value(depth - self.rng.choice([1, 1, 2]))

        def call():
            name = self.rng.choice(self.routines or ["max"])
            return f"{name}({x()}, {x()})"

        return self.pick(
            lambda: f"({x()} {self.rng.choice('+-&<>')} {x()})",
            lambda: f"({x()} - {x()})",
            lambda: f"({x()} * limit({x()}, 5))",
            lambda: f"({self.rng.choice(['3', 'self.large >> 12'])}) * limit({x()}, 5)",
            lambda: f"({x()} >> ({x()} & 3))",
            lambda: f"(-{x()} << {self.rng.randrange(3)})",
            lambda: f"{self.rng.choice(['min', 'max'])}({', '.join(x() for _ in range(self.rng.randint(2, 4)))})",
            lambda: f"rounded({x()}, {x()} & 3)",
            lambda: f"(sign({x()}) + bit_length(abs({x()})))",
            lambda: f"({x()} if {self.test(depth - 1)} else {x()})",
            lambda: f"limit(dot(address(self.table, {x()} & 3), address(self.table, {x()} & 3), {x()} & 3), 12)",
            lambda: self.place(depth),
            call,
            call,
            call,
        ).join("()")

    def test(self, depth):
        return self.pick(
            lambda: f"{self.value(depth)} {self.rng.choice(['<', '<=', '==', '!=', '>', '>='])} {self.value(depth)}",
            lambda: f"({self.test(depth - 1)} {self.rng.choice(['and', 'or'])} not {self.test(depth - 1)})",
            *[lambda: self.value(depth)] * (1 if depth > 0 else 6),
        )

    def block(self, depth, count):
        def indented(head, tail=()):
            return [head, *(f"    {line}" for line in (*self.block(depth - 1, 2), *tail))]

        def changed():
            return [f"{self.place(1)} {self.rng.choice(['+=', '-=', '&='])} limit({self.value(2)}, 6)"]

        simple = (
            lambda: [f"{self.place(2)} = limit({self.value(2)}, 10)"],
            lambda: [f"a = self.table[2] = self.v = limit({self.value(1)}, 10)"],
            changed,
            lambda: [f"send(0, {self.value(3)})"],
            lambda: [f"select(address(self.records, {self.value(1)} & 3))"],
            lambda: ["self.u &= 7", "RAM[self.u] = 3", "send(0, RAM[self.u])"],
        )
        nested = (
            lambda: [*indented(f"if {self.test(1)}:"), *indented("else:")],
            lambda: indented(f"for {self.rng.choice('abc')} in range({self.value(1)} & 3):"),
            lambda: ["self.v = b = b & 3", *indented(f"for c in range({self.rng.choice(['b', 'self.v', '2'])}):")],
        )
        return [line for _ in range(count) for line in self.pick(*simple, *nested * (depth > 0))]


def random_program(seed):
    writer, routines = _Writer(seed), []
    for name in ("first", "second", "third"):
        body = ["c = 2", *writer.block(1, writer.rng.randrange(3)), f"return limit({writer.value(2)}, 10)"]
        routines += ["", f"    def {name}(self, a, b):", *(f"        {line}" for line in body)]
        writer.routines.append(f"self.{name}")
    loop = ["a = b = c = receive(0)", *writer.block(2, 5), "send(0, a + 3 * b + 5 * c + self.u + 7 * self.own)"]
    return HEAD + "\n".join([*(f"            {line}" for line in loop), *routines, ""])


def loaded(path, text):
    path.write_text(text)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class _Word(int):
    """The value of a word of RAM, which also knows where it is, and so can stand for the table that starts there."""

    def __new__(cls, ram, at):
        word = super().__new__(cls, ram.get(at, 0))
        word.ram, word.at = ram, at
        return word

    def __getitem__(self, index):
        return self.ram[self.at + index]

    def __setitem__(self, index, value):
        self.ram[self.at + index] = int(value)


def run_as_python(module, words):
    """Run a module's `Program` in Python until it has used up `words`, and return what it sent."""
    ram, base, sent, remaining = {}, [0], [], iter(words)

    class Running(module.Program):
        def __getattribute__(self, name):
            value = super().__getattribute__(name)
            return _Word(ram, value.address + base[0] * value.based) if isinstance(value, language.Place) else value

        def __setattr__(self, name, value):
            if isinstance(old := getattr(self, name, None), _Word):
                old[0] = value
            else:
                super().__setattr__(name, value)

    def copy(target, source, count):
        for n in range(count):
            ram[target + n] = ram[source + n]

    vars(module).update(
        RAM=_Word(ram, 0),
        address=lambda table, index=0: table.at + index,
        select=lambda record: base.__setitem__(0, record),
        limit=lambda value, bits: max(min(value, 2 ** (bits - 1) - 1), -(2 ** (bits - 1))),
        rounded=lambda value, bits: (2 * value + 2**bits) // 2 ** (bits + 1),
        sign=lambda value: (value > 0) - (value < 0),
        bit_length=lambda value: int(value).bit_length(),
        dot=lambda wide, narrow, count: sum(ram[wide + n] * ram[narrow + n] for n in range(count)),
        copy=copy,
        receive=lambda _: next(remaining),
        send=lambda _, word: sent.append(int(word)),
    )
    try:
        Running(language.Memory(), language.Memory(based=True)).main()
    except StopIteration:
        return sent
