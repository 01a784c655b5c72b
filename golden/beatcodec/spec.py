"""The settings of `beatcodec`, and every length and width that follows from them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.blocks.framing import MAX_FRAME_LENGTH, REPORT_CHANNEL
from ecgrtl.golden.blocks.matching import Matching
from ecgrtl.golden.codec.contexts import Coding
from ecgrtl.golden.codec.spec import FINEST_STEP, STEP_FRAC, CodecSpec
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs.spec import QrsSpec
from ecgrtl.golden.spec import Spec, integer, real
from ecgrtl.golden.support.errors import InputError

#: The encoder holds samples back for this long, so that it knows of a beat before its P wave is coded.
LOOKAHEAD_MS = 1000

#: The approximation runs at about this rate, unless `levels` is set.
_APPROXIMATION_HZ = 11.25

#: Fraction bits of `target_prdn` as a ratio.
TARGET_FRAC = 14


class Layout(NamedTuple):
    """The settings that a decoder needs. Lengths are in samples."""

    leads: int
    levels: int
    block: int
    anchor: int  #: Where in a template the R peak lies.
    template_length: int
    shift: int
    first_rr: int
    template_frac: int
    input_bits: int
    template_bits: int  #: Of a template's differences, and of their running sum.
    coefficient_bits: int  #: Of a decoded wavelet coefficient.
    factor_bits: int  #: Of an input of the LMS predictors.
    coarsest_step: int


class Target(NamedTuple):
    """The encoder's target. At most one of the two is above zero."""

    prdn_code: int  #: As a ratio, with `TARGET_FRAC` fraction bits.
    rms_code: int  #: With `frac` fraction bits.
    frac: int  #: Errors are squared with this many fraction bits,
    bits: int  #: and are limited to this width first.


@dataclass(frozen=True, kw_only=True)
class BeatcodecSpec(Spec):
    """Settings of the `beatcodec` core."""

    core: ClassVar[str] = "beatcodec"
    coding: ClassVar[Coding] = c.CODING

    fs: float = real(360.0, 125, 1000, "Samples a second, of each lead")
    leads: int = integer(1, 1, c.MAX_LEADS, "Interleaved leads; beats are found in the first")
    step: float = real(16.0, 0, 1 << 24, "Quantiser step after reset, in ADC codes; 0 is lossless")
    target_prdn: float = real(0.0, 0, 50, "Steer each lead's step to this PRDN in percent; 0 keeps the step fixed")
    target_rms: float = real(0.0, 0, 1 << 19, "Steer it to this RMS error in ADC codes instead")
    input_bits: int = integer(12, 4, 24, "Width of a sample")
    coef_bits: int = integer(12, 4, 16, "Width of a tap of the encoder's wavelet")
    template_frac: int = integer(8, STEP_FRAC, 10, "Fraction bits of a template's differences")
    templates: int = integer(8, 1, c.MAX_TEMPLATES, "Shapes of beat that are remembered")
    levels: int | None = integer(None, 3, c.MAX_LEVELS, "Levels of the transform; auto is 5 at 360 Hz")
    frame_length: int = integer(
        16384, c.MAX_BLOCK, MAX_FRAME_LENGTH, "Samples of each lead in a frame; a multiple of 64"
    )
    key_frames: int = integer(8, 1, 256, "Frames from one key frame to the next; a lost frame costs the rest of them")
    channel: int = integer(0, 0, REPORT_CHANNEL - 1, "The number that the frames carry for the first lead")

    def _check(self) -> None:
        self.codec  # noqa: B018  It checks the step.
        if self.frame_length % c.MAX_BLOCK:
            raise InputError(f"frame_length must be a multiple of {c.MAX_BLOCK}, not {self.frame_length}")
        if self.target_prdn and self.target_rms:
            raise InputError("set target_prdn or target_rms, not both")
        if self.steered and not self.step:
            raise InputError("a target needs a step to start from, and step=0 is lossless")
        target = self.target
        if self.steered and not (target.prdn_code or 0 < target.rms_code < 1 << (target.bits - 1)):
            most = 2 ** (target.bits - 1 - target.frac)
            raise InputError(
                f"target_prdn must be 0.01 or more, and target_rms from {2**-target.frac:g} to under {most}"
            )

    @cached_property
    def codec(self) -> CodecSpec:
        """The `codec` whose taps and formats this one shares."""
        return CodecSpec(step=self.step, input_bits=self.input_bits, coef_bits=self.coef_bits, wavelet=c.WAVELET)

    @property
    def qrs(self) -> QrsSpec:
        rates = QrsSpec.setting("fs")
        return QrsSpec(fs=max(self.fs, rates.low), input_bits=self.input_bits, arch="serial")

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def step_format(self) -> QFormat:
        return self.codec.step_format

    @property
    def step_code(self) -> int:
        return round(self.step * FINEST_STEP)

    @property
    def steered(self) -> bool:
        return bool(self.target_prdn or self.target_rms)

    @property
    def run_length(self) -> int:
        """Samples of each lead from one key frame to the next."""
        return self.key_frames * self.frame_length

    def samples(self, milliseconds: int) -> int:
        """Convert a time to samples, in integers alone so that every decoder gets the same."""
        return (milliseconds * math.floor(self.fs + 0.5) + 500) // 1000

    @cached_property
    def layout(self) -> Layout:
        levels = self.levels or min(round(math.log2(self.fs / _APPROXIMATION_HZ)), c.MAX_LEVELS)
        block = 1 << levels
        # A template takes over at the start of a block, which on average is half a block into it.
        anchor = self.samples(c.BEFORE_R_MS) + block // 2
        return Layout(
            leads=self.leads,
            levels=levels,
            block=block,
            anchor=anchor,
            template_length=anchor + self.samples(c.AFTER_R_MS) + block,
            shift=self.samples(c.SHIFT_MS),
            first_rr=self.samples(c.FIRST_RR_MS),
            template_frac=self.template_frac,
            input_bits=self.input_bits,
            template_bits=self.input_bits + 1 + self.template_frac,
            # A sample less its prediction takes two more bits than a sample, and the transform's gain is below 16.
            coefficient_bits=self.input_bits + 2 + 4 + STEP_FRAC,
            factor_bits=self.step_format.bits,
            coarsest_step=self.step_format.high,
        )

    @property
    def prior_pages(self) -> list[int]:
        """The page of priors from which each page of probabilities starts."""
        return [min(page, c.PRIOR_PAGES - 1) for page in range(c.FIRST_DETAIL_PAGE + self.layout.levels)]

    @property
    def matching(self) -> Matching:
        return Matching.at(self.fs, self.layout.shift)

    @property
    def lookahead(self) -> int:
        """How far the encoder looks ahead, in samples. It is a whole number of blocks."""
        return math.ceil(self.samples(LOOKAHEAD_MS) / self.layout.block) * self.layout.block

    @property
    def lookback(self) -> int:
        """How far before a block the encoder still reads samples."""
        return max(c.DELAY_BLOCKS * self.layout.block, self.matching.before)

    @property
    def target(self) -> Target:
        frac, bits = (3 if self.input_bits <= 18 else 0), min(self.layout.factor_bits, 21)
        return Target(round(self.target_prdn / 100 * 2**TARGET_FRAC), round(self.target_rms * 2**frac), frac, bits)
