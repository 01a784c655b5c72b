"""Synthesis, placement and routing, with open tools that install from PyPI."""

from ecgrtl.hdl.synth.ice40 import Ice40Area, Placement, ice40_area, ice40_netlist, place_and_route
from ecgrtl.hdl.synth.targets import OTHER_TARGETS, count_cells

__all__ = ["OTHER_TARGETS", "Ice40Area", "Placement", "count_cells", "ice40_area", "ice40_netlist", "place_and_route"]
