"""Rhythm rules on a map of RR interval against QRS width, after Sharmila, Krishna and Reddy."""

from ecgrtl.golden.rhythm.fixed_model import FixedRhythm
from ecgrtl.golden.rhythm.float_model import FloatRhythm
from ecgrtl.golden.rhythm.outcomes import LABEL, VENTRICULAR, Outcome
from ecgrtl.golden.rhythm.spec import RhythmSpec

__all__ = ["LABEL", "VENTRICULAR", "FixedRhythm", "FloatRhythm", "Outcome", "RhythmSpec"]
