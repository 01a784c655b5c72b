"""A datapath of the user's own, built from the stages of its spec."""

from ecgrtl.hdl.cores.chain.description import ChainCore
from ecgrtl.hdl.cores.chain.top import Chain

__all__ = ["Chain"]

CORE = ChainCore
