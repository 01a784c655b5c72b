"""The monitor's settings, and the decoder for what it sends."""

from ecgrtl.golden.monitor.capture import Overrun, Received, receive
from ecgrtl.golden.monitor.spec import MonitorSpec

__all__ = ["MonitorSpec", "Overrun", "Received", "receive"]
