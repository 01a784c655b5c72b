"""The rhythm core."""

from ecgrtl.hdl.rhythm.rules import Rhythm

__all__ = ["Rhythm"]
