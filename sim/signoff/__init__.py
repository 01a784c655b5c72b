"""Checking the checks: the synthesised netlist, the coverage of the benches, and the faults that they catch."""

from ecgrtl.sim.signoff.coverage import Coverage, measure_coverage
from ecgrtl.sim.signoff.handshake import prove_handshake
from ecgrtl.sim.signoff.mutation import MutationResult, run_mutants
from ecgrtl.sim.signoff.netlist import cosimulate_netlist

__all__ = ["Coverage", "MutationResult", "cosimulate_netlist", "measure_coverage", "prove_handshake", "run_mutants"]
