"""The private parts of Amaranth that proofs, assertions and the `idle` pin need.

Only this module and the Verilog writer use any. Amaranth has no public way to walk a design's statements, so
pyproject.toml holds it to 0.5.
"""

from typing import NamedTuple

from amaranth import Signal, Value
from amaranth.hdl import Fragment, MemoryInstance
from amaranth.hdl._ast import Assign as Assign
from amaranth.hdl._ast import Property as Property
from amaranth.hdl._ast import Statement as Statement
from amaranth.hdl._ast import Switch as Switch


def assigned_signals(target: Value | Statement) -> list[Signal]:
    """The signals that some statements assign to, or that a slice or a concatenation is made of."""
    return list(target._lhs_signals())


def memory_words(fragment: Fragment, roms: bool = True) -> int:
    """The number of words in all the RAMs of a design and, with `roms`, in its ROMs too."""
    own = fragment._data.depth if isinstance(fragment, MemoryInstance) and (roms or fragment._write_ports) else 0
    return own + sum(memory_words(child, roms) for child, *_ in fragment.subfragments)


class MemoryPort(NamedTuple):
    domain: str
    address: Value
    enable: Value


def memory_ports(memory: MemoryInstance) -> tuple[list[MemoryPort], list[MemoryPort]]:
    """The write ports of a memory, and its clocked read ports."""
    writes, reads = (
        [MemoryPort(port._domain, port._addr, port._en) for port in ports if port._domain != "comb"]
        for ports in (memory._write_ports, memory._read_ports)
    )
    return writes, reads


def message_of(check: Property) -> str:
    """The text that an assertion prints when it fails, which may be empty."""
    return "".join(map(str, check.message._chunks)) if check.message else ""
