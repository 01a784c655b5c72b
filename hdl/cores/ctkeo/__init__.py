"""The cross Teager-Kaiser energy operator."""

from ecgrtl.hdl.cores.ctkeo.description import CtkeoCore
from ecgrtl.hdl.cores.ctkeo.top import Ctkeo

__all__ = ["Ctkeo"]

CORE = CtkeoCore
