"""The first stage of an ECG chain: it removes the offset, baseline wander and mains hum."""

from ecgrtl.golden.prefilter.fixed_model import FixedPrefilter
from ecgrtl.golden.prefilter.float_model import FloatPrefilter
from ecgrtl.golden.prefilter.spec import PrefilterSpec

__all__ = ["FixedPrefilter", "FloatPrefilter", "PrefilterSpec"]
