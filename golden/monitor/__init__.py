"""The monitor's settings, and the decoders for the bytes that it and the other cores send."""

from ecgrtl.golden.monitor.capture import Overrun, Received, receive
from ecgrtl.golden.monitor.spec import MonitorSpec

__all__ = ["MonitorSpec", "Overrun", "Received", "receive"]
