"""Fixed-point words, and the named points at which they lose precision."""

from ecgrtl.golden.fixed.formats import OVERFLOWS, ROUNDINGS, QFormat, QuantisationPoint, Range
from ecgrtl.golden.fixed.quantiser import Quantiser

__all__ = ["OVERFLOWS", "ROUNDINGS", "QFormat", "QuantisationPoint", "Quantiser", "Range"]
