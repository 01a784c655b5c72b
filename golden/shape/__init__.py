"""Labels for beats from their shape and timing, against the patient's own usual beat. Causal, and in integers."""

from ecgrtl.golden.shape.fixed_model import FixedShape
from ecgrtl.golden.shape.spec import ShapeSpec

__all__ = ["FixedShape", "ShapeSpec"]
