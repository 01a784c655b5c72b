"""The paper's LPC and wavelet compressor."""

from ecgrtl.hdl.cores.compressor.description import CompressorCore
from ecgrtl.hdl.cores.compressor.top import Compressor

__all__ = ["Compressor"]

CORE = CompressorCore
