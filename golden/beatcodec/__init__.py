"""The codec that predicts each beat from those before it, and each lead from earlier leads."""

from ecgrtl.golden.beatcodec.decoder import decode
from ecgrtl.golden.beatcodec.fixed_model import FixedBeatEncoder, encode
from ecgrtl.golden.beatcodec.float_model import round_trip_float
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec

__all__ = ["BeatcodecSpec", "FixedBeatEncoder", "decode", "encode", "round_trip_float"]
