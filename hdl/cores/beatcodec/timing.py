"""The encoder's cycles: upper bounds, from the longest paths of the program's loops, and an estimate for ECG."""

import math

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.hdl.cores.beat_engine.matcher import match_cycles
from ecgrtl.hdl.cores.beatcodec.encoder import magnitude_bits
from ecgrtl.hdl.cores.codec.range_coder import RangeCoder
from ecgrtl.hdl.cores.qrs import Qrs
from ecgrtl.hdl.engine.instructions import Microcode
from ecgrtl.hdl.load import Load, residual_bits

#: For a sample of one lead: to take it, to predict, transform and restore it, and to keep the account of its error.
_PER_SAMPLE = 900
_PER_WEIGHT = 45  #: To use it, to measure its input, and to adapt it.
_PER_QUOTIENT_BIT = 45
_PER_SLOPE = 60
_PER_WORD_MOVED = 2
_PER_BLOCK = 1000  #: To announce a beat, and for rate control.
_SYMBOLS_OF_A_BEAT = 4

#: A sample of ECG takes this many cycles, more if it is lossless, and more for each bit of its residual. They are
#: fitted to the built-in record over a range of settings, with a tenth or more to spare.
_ECG_PER_SAMPLE, _ECG_IF_LOSSLESS, _ECG_PER_BIT = 1300, 300, 35


def program_cycles(spec: BeatcodecSpec) -> int:
    """The most that the engine itself spends on a block: one with a new template, and every value at its largest."""
    layout = spec.layout
    per_value = _PER_SAMPLE + _PER_WEIGHT * (c.ORDER + spec.leads) + _PER_QUOTIENT_BIT * magnitude_bits(spec)
    matching = spec.templates * (match_cycles(spec.matching) + _PER_SLOPE * spec.matching.slopes)
    beat = matching + _PER_WORD_MOVED * spec.leads * layout.template_length
    return spec.leads * (layout.block * per_value + _PER_BLOCK) + beat


def block_cycles(spec: BeatcodecSpec, detector: Qrs) -> int:
    """The same, with the time that the engine waits for the coder and for the detector."""
    symbols = spec.leads * spec.layout.block + _SYMBOLS_OF_A_BEAT
    coding = symbols * (2 * magnitude_bits(spec) + 1) * RangeCoder.cycles
    detecting = 2 * detector.latency + math.ceil(spec.layout.block * detector.cycles_per_sample)
    return program_cycles(spec) + coding + detecting


def ending_cycles(spec: BeatcodecSpec, code: Microcode, per_block: int) -> int:
    """After a run's last sample come the blocks that were held back or are in the transform, and clearing the RAM."""
    blocks = spec.lookahead // spec.layout.block + c.DELAY_BLOCKS + 1
    return blocks * per_block + 2 * _PER_WORD_MOVED * code.memory_words


def latency(spec: BeatcodecSpec, code: Microcode, detector: Qrs) -> int:
    return ending_cycles(spec, code, block_cycles(spec, detector))


def cycles_per_sample(spec: BeatcodecSpec, code: Microcode, detector: Qrs) -> int:
    """The most cycles for a sample of one lead, with its share of the end of a run."""
    per_instant = block_cycles(spec, detector) / spec.layout.block + latency(spec, code, detector) / spec.run_length
    return math.ceil(per_instant / spec.leads)


def ecg_load(spec: BeatcodecSpec, code: Microcode) -> Load:
    """Estimate the load of ECG. The longest pause is at the end of a run."""
    cycles = _ECG_PER_SAMPLE + _ECG_IF_LOSSLESS * (not spec.step)
    cycles += math.ceil(_ECG_PER_BIT * residual_bits(spec.input_bits, spec.step))
    pause = ending_cycles(spec, code, spec.leads * spec.layout.block * cycles)
    return Load(cycles + pause / (spec.leads * spec.run_length), pause)
