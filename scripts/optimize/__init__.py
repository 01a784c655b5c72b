"""Finding the cheapest word lengths that keep a stated quality."""

from ecgrtl.scripts.optimize.choose import Candidate, Optimum, optimize
from ecgrtl.scripts.optimize.goal import Goal

__all__ = ["Candidate", "Goal", "Optimum", "optimize"]
