"""The cores as Amaranth components, and their export as Verilog."""

from ecgrtl.hdl.compressor import Compressor
from ecgrtl.hdl.export.files import generate
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.hdl.tkeo import Tkeo

__all__ = ["Compressor", "Tkeo", "generate", "to_verilog"]
