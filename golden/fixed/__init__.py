"""Fixed-point words, and the named points at which they lose precision."""

from ecgrtl.golden.fixed.formats import OVERFLOWS, ROUNDINGS, QFormat, QuantisationPoint, Range
from ecgrtl.golden.fixed.quantiser import Quantiser
from ecgrtl.golden.fixed.stages import Stage, record_stages

__all__ = ["OVERFLOWS", "ROUNDINGS", "QFormat", "QuantisationPoint", "Quantiser", "Range", "Stage", "record_stages"]
