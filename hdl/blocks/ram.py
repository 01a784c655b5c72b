"""Working memory."""

from amaranth.hdl import ShapeLike
from amaranth.lib import memory


def block_ram(shape: ShapeLike, depth: int) -> memory.Memory:
    """A RAM for a block that never uses what it reads from an address in the cycle that it writes there.

    Unless it is told so, Yosys builds a bypass for that case, which takes three logic cells a bit on an iCE40.
    """
    return memory.Memory(shape=shape, depth=depth, init=[], attrs={"ram_style": "block", "no_rw_check": 1})
