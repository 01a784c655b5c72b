"""The serial architecture: one sample at a time, with the nodes taking turns on one multiplier."""

from collections.abc import Mapping
from functools import reduce
from operator import or_

from amaranth import Assert, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ecgrtl.golden.chain.graph import Graph
from ecgrtl.golden.chain.stage import INPUT
from ecgrtl.hdl.blocks.overflow import may_wrap
from ecgrtl.hdl.cores.chain.nodes import Word, build_node, keeps_result, kept
from ecgrtl.hdl.cores.chain.products import PIPELINE_CYCLES, SharedMultiplier

#: No node has more products than this, but for a filter, which has one for each tap.
_MOST_PRODUCTS = 5


def serial_datapath(
    m: Module, graph: Graph, names: Mapping[str, str], i: stream.Interface, advance: Value
) -> tuple[list[Word], dict[str, int]]:
    """Build the nodes. Returns the output bands, which are taken when `advance` is high, and each node's cycles.

    A token goes from the input through every node to the output. A node with nothing to multiply passes it on in one
    cycle, and so does one that has no new input or whose result a decimator drops.
    """
    longest = max(_MOST_PRODUCTS, *(len(getattr(node.arithmetic, "design", ())) for node in graph.nodes))
    cycle = Signal(range(longest + PIPELINE_CYCLES + 1))
    total = Signal(signed(max(node.point.source.bits for node in graph.nodes)))
    busy = Signal()
    sample = Signal.like(i.payload)
    m.d.comb += i.ready.eq(~busy)
    passed = i.valid & i.ready
    with m.If(passed):
        m.d.sync += [sample.eq(i.payload), busy.eq(1)]

    words, users = {INPUT: Word(sample, Const(1))}, {}
    multiplying: list[Value] = []
    finishing: list[Value] = []
    turns: list[Value] = []
    for node in graph.nodes:
        name = names[node.name]
        m.submodules[name] = block = Module()
        turn = Signal(name=f"{name}_turn")
        running = Signal(name=f"{name}_running")
        done = Signal(name=f"{name}_done")
        step = Signal(name=f"{name}_step")
        is_new = words[max(node.inputs, key=lambda wire: wire.first).name].is_new
        keep = keeps_result(block, node, step)
        users[node.name] = user = SharedMultiplier(block, step, running, cycle, total)
        inputs, gives = [words[wire.name].value for wire in node.inputs], kept(step, keep)
        result = build_node(block, node, name, inputs, step, gives, user)

        wanted = kept(is_new, keep) if user.cycles else Const(0)
        block.d.comb += [running.eq(turn & wanted), done.eq(turn & (~wanted | (cycle == user.cycles)))]
        block.d.comb += step.eq(done & is_new)
        block.d.sync += turn.eq(passed | (turn & ~done))
        gave = Signal(name=f"{name}_valid") if node.output.period > 1 else Const(1)
        if isinstance(gave, Signal):
            with block.If(done):
                block.d.sync += gave.eq(gives)
        words[node.name], passed = Word(result, gave), done
        multiplying.append(running)
        finishing.append(done)
        turns.append(turn)

    giving = Signal()
    m.d.sync += giving.eq(passed | (giving & ~advance))
    with m.If(giving & advance):
        m.d.sync += busy.eq(0)
    m.d.sync += Assert(sum(turns, giving) == busy, "the token is lost or doubled")
    if any(user.cycles for user in users.values()):
        m.submodules[names[" multiplier"]] = _multiplier(
            list(users.values()), Cat(multiplying).any(), Cat(finishing).any(), cycle, total
        )
    outputs = [words[wire.name] for wire in graph.outputs]
    return [Word(value, is_new & giving) for value, is_new in outputs], {n: user.cycles for n, user in users.items()}


def _multiplier(users: list[SharedMultiplier], running: Value, done: Value, cycle: Signal, total: Signal) -> Module:
    """Multiplies and accumulates while a node is `running`, and starts again from zero when that node is `done`."""
    m = Module()
    first = Signal(signed(max(len(user.first) for user in users)))
    second = Signal(signed(max(len(user.second) for user in users)))
    product = Signal(signed(min(len(first) + len(second), len(total))))
    m.d.comb += first.eq(reduce(or_, (user.first for user in users)))
    m.d.comb += second.eq(reduce(or_, (user.second for user in users)))
    may_wrap("a whole sum fits, so it comes out right even if a part of it does not", product, total)
    may_wrap("it ends at the last product", cycle)
    with m.If(running):
        m.d.sync += [
            cycle.eq(Mux(done, 0, cycle + 1)),
            product.eq(first * second),
            total.eq(Mux(done, 0, total + product)),
        ]
    return m
