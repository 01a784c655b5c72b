"""The paper's compressor with its own predictor fitting."""

from ecgrtl.hdl.cores.standalone.description import StandaloneCore
from ecgrtl.hdl.cores.standalone.top import Standalone

__all__ = ["Standalone"]

CORE = StandaloneCore
