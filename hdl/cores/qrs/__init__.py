"""The QRS detector."""

from ecgrtl.hdl.cores.qrs.description import QrsCore
from ecgrtl.hdl.cores.qrs.top import Qrs

__all__ = ["Qrs"]

CORE = QrsCore
