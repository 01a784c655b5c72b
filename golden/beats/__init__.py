"""Reference beats, their classes, and scoring against them as ANSI/AAMI EC57 does."""

from ecgrtl.golden.beats.classes import AAMI_CLASSES, aami_class
from ecgrtl.golden.beats.mitdb import DS1, DS2, PACED
from ecgrtl.golden.beats.reference import Reference, has_reference, read_reference
from ecgrtl.golden.beats.scoring import Matching, Score, match_beats

__all__ = [
    "AAMI_CLASSES",
    "DS1",
    "DS2",
    "PACED",
    "Matching",
    "Reference",
    "Score",
    "aami_class",
    "has_reference",
    "match_beats",
    "read_reference",
]
