"""The QRS detector core."""

from ecgrtl.hdl.qrs.detector import Qrs

__all__ = ["Qrs"]
