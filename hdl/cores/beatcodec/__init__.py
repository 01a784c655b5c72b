"""The codec that predicts each beat from those before it."""

from ecgrtl.hdl.cores.beatcodec.description import BeatcodecCore
from ecgrtl.hdl.cores.beatcodec.top import Beatcodec

__all__ = ["Beatcodec"]

CORE = BeatcodecCore
