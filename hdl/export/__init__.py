"""Exporting a core as files that other tools read: Verilog, a datasheet, test vectors and a FuseSoC core."""
