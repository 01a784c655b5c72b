"""The private parts of Amaranth that proofs and assertions need. Only this module and the Verilog writer use any.

Amaranth has no public way to walk a design's statements. pyproject.toml holds it to 0.5 for this reason.
"""

from amaranth import Signal, Value
from amaranth.hdl import Fragment, MemoryInstance
from amaranth.hdl._ast import Assign as Assign
from amaranth.hdl._ast import Property as Property
from amaranth.hdl._ast import Statement as Statement
from amaranth.hdl._ast import Switch as Switch


def assigned_signals(target: Value | Statement) -> list[Signal]:
    """The signals that some statements assign to, or that a slice or a concatenation is made of."""
    return list(target._lhs_signals())


def memory_words(fragment: Fragment) -> int:
    """The number of words in all the RAMs and ROMs of a design."""
    own = fragment._data.depth if isinstance(fragment, MemoryInstance) else 0
    return own + sum(memory_words(child) for child, *_ in fragment.subfragments)


def message_of(check: Property) -> str:
    """The text that an assertion prints when it fails, which may be empty."""
    return "".join(map(str, check.message._chunks)) if check.message else ""
