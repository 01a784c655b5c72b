"""The Teager-Kaiser energy operator."""

from ecgrtl.hdl.cores.tkeo.description import TkeoCore
from ecgrtl.hdl.cores.tkeo.top import Tkeo

__all__ = ["Tkeo"]

CORE = TkeoCore
