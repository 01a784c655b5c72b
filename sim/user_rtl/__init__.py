"""Reading a user's own Verilog or VHDL, and fitting its ports to a core's pins."""
