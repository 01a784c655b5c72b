"""The wavelet and lossless codec."""

from ecgrtl.hdl.cores.codec.description import CodecCore
from ecgrtl.hdl.cores.codec.top import Codec

__all__ = ["Codec"]

CORE = CodecCore
