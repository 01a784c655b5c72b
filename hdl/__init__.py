"""The cores as Amaranth components, and their export as Verilog."""

from ecgrtl.hdl.codec import Codec
from ecgrtl.hdl.compressor import Compressor
from ecgrtl.hdl.ctkeo import Ctkeo
from ecgrtl.hdl.export.files import generate
from ecgrtl.hdl.export.verilog import to_verilog
from ecgrtl.hdl.lpc import Lpc
from ecgrtl.hdl.monitor import Monitor
from ecgrtl.hdl.qrs import Qrs
from ecgrtl.hdl.rhythm import Rhythm
from ecgrtl.hdl.standalone import Standalone
from ecgrtl.hdl.tkeo import Tkeo

__all__ = [
    "Codec",
    "Compressor",
    "Ctkeo",
    "Lpc",
    "Monitor",
    "Qrs",
    "Rhythm",
    "Standalone",
    "Tkeo",
    "generate",
    "to_verilog",
]
