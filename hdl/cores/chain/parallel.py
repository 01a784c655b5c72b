"""The parallel architecture: a pipeline with one register after each node, which takes a sample in every cycle."""

from collections.abc import Mapping

from amaranth import Module, Signal, Value
from amaranth.lib import stream

from ecgrtl.golden.chain.graph import Graph
from ecgrtl.golden.chain.stage import INPUT
from ecgrtl.hdl.cores.chain.nodes import Word, build_node, keeps_result, kept
from ecgrtl.hdl.cores.chain.products import OwnLogic


def depths(graph: Graph) -> dict[str, int]:
    """For each wire, the cycles from a sample entering to the result that it completes."""
    depth = {INPUT: 0}
    for node in graph.nodes:
        depth[node.name] = 1 + max(depth[wire.name] for wire in node.inputs)
    return depth


def parallel_datapath(
    m: Module, graph: Graph, names: Mapping[str, str], i: stream.Interface, advance: Value
) -> list[Word]:
    """Build the nodes, and return the output bands. The whole pipeline stands still while `advance` is low.

    Where paths of different lengths meet, the shorter gets more registers, so that both hold the same sample's results.
    """
    m.d.comb += i.ready.eq(advance)
    depth = depths(graph)
    words = {(INPUT, 0): Word(i.payload, i.valid)}

    def at_depth(wire: str, wanted: int) -> Word:
        if (wire, wanted) not in words:
            earlier, name = at_depth(wire, wanted - 1), f"{names.get(wire, wire)}_late{wanted - depth[wire]}"
            later = Word(Signal.like(earlier.value, name=name), Signal(name=f"{name}_valid"))
            with m.If(advance):
                m.d.sync += later.is_new.eq(earlier.is_new)
                with m.If(earlier.is_new):
                    m.d.sync += later.value.eq(earlier.value)
            words[wire, wanted] = later
        return words[wire, wanted]

    for node in graph.nodes:
        name = names[node.name]
        m.submodules[name] = block = Module()
        inputs = [at_depth(wire.name, depth[node.name] - 1) for wire in node.inputs]
        # Two decimators may keep different phases. The earlier one's register holds its value until the later has one.
        latest = max(range(len(inputs)), key=lambda side: node.inputs[side].first)
        step = Signal(name=f"{name}_step")
        valid = Signal(name=f"{name}_valid")
        block.d.comb += step.eq(inputs[latest].is_new & advance)
        gives = kept(step, keeps_result(block, node, step))
        with block.If(advance):
            block.d.sync += valid.eq(gives)
        result = build_node(block, node, name, [word.value for word in inputs], step, gives, OwnLogic(block, step))
        words[node.name, depth[node.name]] = Word(result, valid)

    deepest = max(depth[wire.name] for wire in graph.outputs)
    return [at_depth(wire.name, deepest) for wire in graph.outputs]
