"""Working memory, for blocks that never use what they read from an address in the cycle that they write there.

Unless it is told so, Yosys builds a bypass for that case, which takes three logic cells a bit on an iCE40.
"""

from amaranth.hdl import ShapeLike
from amaranth.lib import memory

#: The attribute that marks a `large_ram`, in the Verilog too.
LARGE = "large_ram"


def plain_ram(shape: ShapeLike, depth: int, **attributes: str) -> memory.Memory:
    """Make a RAM, and let synthesis choose between flip-flops, LUT RAM and block RAM."""
    return memory.Memory(shape=shape, depth=depth, init=[], attrs={**attributes, "no_rw_check": 1})


def block_ram(shape: ShapeLike, depth: int) -> memory.Memory:
    return plain_ram(shape, depth, ram_style="block")


def large_ram(shape: ShapeLike, depth: int) -> memory.Memory:
    """Make a RAM that is exported with no initial contents, which lets it be an iCE40's single-port RAM."""
    return plain_ram(shape, depth, **{LARGE: "yes"})
