"""The whole ECG monitor, and a board that it fits."""

from ecgrtl.hdl.monitor.icebreaker import Icebreaker
from ecgrtl.hdl.monitor.system import Monitor

__all__ = ["Icebreaker", "Monitor"]
