"""Co-simulation: the RTL and the fixed-point model get the same input, and must give the same bits."""

from ecgrtl.sim.backends import SIMULATORS, available_simulators
from ecgrtl.sim.cosim import cosimulate
from ecgrtl.sim.results import CaseResult, CosimResult, Mismatch

__all__ = ["SIMULATORS", "CaseResult", "CosimResult", "Mismatch", "available_simulators", "cosimulate"]
