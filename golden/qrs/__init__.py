"""A causal QRS detector on the Teager-Kaiser energy. It gives each beat's position, RR interval and width."""

from ecgrtl.golden.qrs.events import EVENT
from ecgrtl.golden.qrs.fixed_model import FixedQrs
from ecgrtl.golden.qrs.float_model import FloatQrs
from ecgrtl.golden.qrs.recording import detect_beats, stream_events
from ecgrtl.golden.qrs.spec import QrsSpec

__all__ = ["EVENT", "FixedQrs", "FloatQrs", "QrsSpec", "detect_beats", "stream_events"]
