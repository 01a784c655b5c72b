"""The fitting of the compressor's predictors."""

from ecgrtl.hdl.cores.lpc.description import LpcCore
from ecgrtl.hdl.cores.lpc.top import Lpc

__all__ = ["Lpc"]

CORE = LpcCore
