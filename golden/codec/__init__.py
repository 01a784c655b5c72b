"""The wavelet and lossless codec, whose frames make up an `.ecgz` file."""

from ecgrtl.golden.codec.fixed_model import FixedEncoder, decode, encode
from ecgrtl.golden.codec.float_model import round_trip_float
from ecgrtl.golden.codec.spec import CodecSpec

__all__ = ["CodecSpec", "FixedEncoder", "decode", "encode", "round_trip_float"]
