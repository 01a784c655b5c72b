"""Labels for beats, from their shape and timing."""

from ecgrtl.hdl.cores.shape.description import ShapeCore
from ecgrtl.hdl.cores.shape.top import Shape

__all__ = ["Shape"]

CORE = ShapeCore
