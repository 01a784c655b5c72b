"""The whole ECG monitor, and a board that it fits."""

from ecgrtl.hdl.cores.monitor.description import MonitorCore
from ecgrtl.hdl.cores.monitor.icebreaker import Icebreaker
from ecgrtl.hdl.cores.monitor.top import Monitor

__all__ = ["Icebreaker", "Monitor"]

CORE = MonitorCore
