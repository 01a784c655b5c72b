"""LPC analysis, which fits the compressor's predictor to each block."""

from ecgrtl.hdl.cores.lpc.description import LpcCore
from ecgrtl.hdl.cores.lpc.top import Lpc

__all__ = ["Lpc"]

CORE = LpcCore
