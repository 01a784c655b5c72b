"""x"""

from ecgrtl.sim.signoff.netlist import cosimulate_netlist
