"""The cross Teager-Kaiser energy operator, x[n]·y[n] − (x[n−k]·y[n+k] + x[n+k]·y[n−k]) / 2."""

from ecgrtl.golden.ctkeo.fixed_model import FixedCtkeo
from ecgrtl.golden.ctkeo.float_model import FloatCtkeo, ctkeo
from ecgrtl.golden.ctkeo.spec import CtkeoSpec

__all__ = ["CtkeoSpec", "FixedCtkeo", "FloatCtkeo", "ctkeo"]
