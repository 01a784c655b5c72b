"""A block diagram in Mermaid, from the netlist."""

from collections.abc import Iterator, Mapping
from typing import Any

from ecgrtl.hdl.core import Core
from ecgrtl.hdl.export.hierarchy import Block, hierarchy, identifier
from ecgrtl.hdl.export.netlist import Bits, Netlist, Node

_OWN_LOGIC = "logic of the top level"


def _within(block: Block) -> Iterator[int]:
    yield block.number
    for child in block.children:
        yield from _within(child)


def _links(
    netlist: Netlist, owners: Mapping[int, str], pins: Mapping[str, str], narrowest: int
) -> set[tuple[str, str]]:
    """Each pair of blocks or ports with a value of at least `narrowest` bits between them, perhaps through gates."""

    def owner(node: Node) -> str | None:
        if node.kind == "input":
            return pins.get(node.cell)
        return owners.get(node.block, _OWN_LOGIC if node.kind in ("register", "read") else None)

    def wide(node: Node) -> list[Bits]:
        return [bits for bits in node.operands if len(bits) >= narrowest]

    waiting = [(name, bits) for node in netlist.nodes.values() if (name := owner(node)) for bits in wide(node)]
    waiting += [(pins[pin], bits) for pin, bits in netlist.outputs.items() if pin in pins]
    links, seen = set(), set[tuple[str, int]]()
    while waiting:
        sink, bits = waiting.pop()
        for _, number in {(sink, bit.node) for bit in bits if bit.node} - seen:
            seen.add((sink, number))
            if source := owner(netlist.nodes[number]):
                links.add((source, sink))
            else:
                waiting += [(sink, operand) for operand in wide(netlist.nodes[number])]
    return {(source, sink) for source, sink in links if source != sink}


def block_diagram(core: Core[Any], netlist: Netlist) -> str:
    """Draw the blocks at the top of the core. An arrow is a data bus; a block with no bus shows its single wires."""
    blocks = []
    for block in hierarchy(netlist).children:
        blocks += block.children if len(block.path) == 2 and block.children else [block]
    owners = {number: identifier(block.path[-1]) for block in blocks for number in _within(block)}
    pins = {f"{port.name}_tdata": port.name for port in core.ports} | {name: name for name, *_ in core.wires}
    arrows = _links(netlist, owners, pins, narrowest=2)
    joined = {name for arrow in arrows for name in arrow}
    every_pin = pins | {f"{port.name}_tvalid": port.name for port in core.ports}
    steering = {tuple(sorted(link)) for link in _links(netlist, owners, every_pin, 1) if not joined.issuperset(link)}

    names = sorted({*joined, *(name for link in steering for name in link)})
    lines = [f'n{n}(["{name}"])' if name in pins.values() else f'n{n}["{name}"]' for n, name in enumerate(names)]
    for symbol, links in (("-->", sorted(arrows)), ("-.-", sorted(steering))):
        lines += [f"n{names.index(source)} {symbol} n{names.index(sink)}" for source, sink in links]
    return "\n  ".join(["flowchart LR", *lines])
