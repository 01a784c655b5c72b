"""The rhythm rules."""

from ecgrtl.hdl.cores.rhythm.description import RhythmCore
from ecgrtl.hdl.cores.rhythm.top import Rhythm

__all__ = ["Rhythm"]

CORE = RhythmCore
