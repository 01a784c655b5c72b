"""Measuring a core over a grid of specs and a set of records."""

from ecgrtl.scripts.sweep.result import SweepResult
from ecgrtl.scripts.sweep.run import sweep
from ecgrtl.scripts.sweep.target import Target

__all__ = ["SweepResult", "Target", "sweep"]
