"""The settings of the `shape` core, and the constants that its mirrors share."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import ClassVar, NamedTuple

from ecgrtl.golden.blocks.matching import Matching
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs.spec import QrsSpec
from ecgrtl.golden.rhythm.spec import RhythmSpec
from ecgrtl.golden.spec import Spec, integer, real

TEMPLATES = 8
SHIFT_MS = 33  #: A detector marks now one peak of a notched complex, and now the other.
HISTORY_MS = 2800  #: A beat that the detector finds by searching back is still within this.

#: The detector's events are taken up once in this many samples, so their timing within it does not matter.
TICK = 16

#: This many beats after reset only teach the core what is usual, and are labelled `LEARNING`.
LEARNING_BEATS = 8

#: A beat starts a new template if the nearest leaves over 2^−shift of its energy.
NOVEL_SHIFT = 2

# Each running mean moves by 2^−shift of the way to a new value, and is kept with `MEAN_FRAC` more fraction bits.
TEMPLATE_SHIFT, RR_SHIFT, NOISE_SHIFT, VARIATION_SHIFT, SHARE_SHIFT = 3, 3, 3, 4, 6
MEAN_FRAC = 4

#: What a beat adds to its template's share, and what it adds on top if it is on time.
ANY_BEAT, ON_TIME = 64, 192
#: A beat is on time if its interval is less than this far below the usual one, in 64ths of an octave.
EARLY = 8

#: A run of beats that are not of the usual shape may be a ventricular rhythm, if they are this wide or are too fast.
WIDE_MS = 105
#: With an interval outside this range, and not the usual one, such a run is a tachycardia or an escape rhythm. Nothing
#: is learnt from it, so it never becomes the usual beat.
SINUS_RR_MS = 600, 1200
#: At any other rate it may be a new lead. If it is wider than the usual beat by over 2^−shift, only one beat in
#: `SLOW_LEARNING` is learnt from.
WIDER_SHIFT, SLOW_LEARNING = 3, 4


class Feature(IntEnum):
    """The inputs of the network. All are logarithms of ratios, so neither the gain nor the sampling rate counts. Those
    of times are in 64ths of an octave, and the others in 16ths.
    """

    BEFORE = 0  #: The interval before the beat, over the usual one.
    AFTER = 1
    DISTANCE = 2  #: The squared distance from the usual template, over the energy of both.
    ENERGY = 3  #: The beat's energy, over that template's.
    WIDTH = 4  #: The beat's bluntness, over that template's.
    P_DISTANCE = 5  #: As `DISTANCE`, over the P wave.
    EARLINESS = 6  #: The mean `BEFORE` of the beats of its own template.
    NOISE = 7  #: The mean `DISTANCE` of the usual template's own beats.
    SHARE = 8  #: Its own template's share of recent beats, over the usual template's.
    VARIATION = 9  #: The mean size of `BEFORE` among usual beats, which is large in atrial fibrillation.
    BACKGROUND = 10  #: The energy before the complex, over that of the complex. It is large in noise.
    PREVIOUS = 11  #: The `DISTANCE` of the beat before.
    DURATION = 12  #: The mean QRS width of its own template's beats, over that of the usual template's.
    RUN = 13  #: One more than the length of a run that may be ventricular, up to `LONGEST_RUN`.
    MISMATCH = 14  #: The squared distance from the nearest template, over its own energy. It is large in noise.


FEATURE_LIMIT, LONGEST_RUN = 127, 15

#: An interval is squared twice on the way to its logarithm, and is kept to this width before each.
SQUARED_BITS = 12
LONGEST_RR = (1 << SQUARED_BITS) - 1

#: Each layer of the network has one more input of this value, which carries its bias.
BIAS_INPUT = 32
WEIGHT_BITS, WEIGHT_FRAC = 12, 8

#: An early beat that is not ventricular is premature if its score is above this. A normal beat scores 0, and a
#: score of 2^13 multiplies the odds by e.
PREMATURE_SCORE = -10240


class Lengths(NamedTuple):
    """The time constants in samples."""

    matching: Matching
    ring: int  #: Samples that are kept.
    input_bits: int
    wide: int
    shortest_sinus: int
    longest_sinus: int


@dataclass(frozen=True, kw_only=True)
class ShapeSpec(Spec):
    """Settings of the `shape` core. Its detector has the defaults of `qrs`."""

    core: ClassVar[str] = "shape"

    fs: float = real(360.0, QrsSpec.setting("fs").low, 1000, "Samples a second")
    input_bits: int = integer(12, 4, 24, "Width of a sample")
    asystole_ms: float = real(RhythmSpec.asystole_ms, 500, 30000, "A longer pause is asystole")

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def qrs(self) -> QrsSpec:
        return QrsSpec(fs=self.fs, input_bits=self.input_bits, arch="serial")

    @property
    def asystole(self) -> int:
        return RhythmSpec(fs=self.fs, asystole_ms=self.asystole_ms).limits.asystole

    @property
    def narrowest(self) -> int:
        """A complex of no more samples than this is a spike, as from a pacemaker, and no beat."""
        return RhythmSpec(fs=self.fs).limits.narrowest

    @cached_property
    def lengths(self) -> Lengths:
        samples = self.qrs.samples
        ring = 1 << math.ceil(math.log2(samples(HISTORY_MS)))
        times = map(samples, (WIDE_MS, *SINUS_RR_MS))
        return Lengths(Matching.at(self.fs, samples(SHIFT_MS)), ring, self.input_bits, *times)
