"""The Teager-Kaiser energy operator, x[n]² − x[n−k]·x[n+k]."""

from ecgrtl.golden.tkeo.fixed_model import FixedTkeo
from ecgrtl.golden.tkeo.float_model import FloatTkeo, mean_energy, tkeo
from ecgrtl.golden.tkeo.spec import TkeoSpec

__all__ = ["FixedTkeo", "FloatTkeo", "TkeoSpec", "mean_energy", "tkeo"]
