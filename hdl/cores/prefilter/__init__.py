"""The high-pass and the mains notch."""

from ecgrtl.hdl.cores.prefilter.description import PrefilterCore
from ecgrtl.hdl.cores.prefilter.top import Prefilter

__all__ = ["Prefilter"]

CORE = PrefilterCore
