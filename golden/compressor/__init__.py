"""The LPC and wavelet compressor of Ardhapurkar, Manthalkar and Gajre."""

from ecgrtl.golden.compressor.fixed_decoder import FixedDecompressor, decompress_fixed
from ecgrtl.golden.compressor.fixed_model import Compressed, FixedCompressor, compress_fixed
from ecgrtl.golden.compressor.float_model import (
    FloatCompressed,
    FloatCompressor,
    FloatDecompressor,
    compress_float,
    decompress_float,
)
from ecgrtl.golden.compressor.spec import CompressorSpec

__all__ = [
    "Compressed",
    "CompressorSpec",
    "FixedCompressor",
    "FixedDecompressor",
    "FloatCompressed",
    "FloatCompressor",
    "FloatDecompressor",
    "compress_fixed",
    "compress_float",
    "decompress_fixed",
    "decompress_float",
]
