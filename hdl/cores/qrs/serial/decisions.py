"""The part of the serial detector's program that decides which peaks are beats.

Words are unsigned here, so a margin is added to one side of a comparison instead of being taken from the other.
"""

from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.qrs.spec import NOISE_SHIFT, NOISY_RUN, RECOVERY_SHIFT, RR_SHIFT, SIGNAL_SHIFT, STEADY_RUN, QrsSpec
from ecgrtl.hdl.cores.qrs.serial import variables as v
from ecgrtl.hdl.cores.qrs.serial.assembler import Action, Assembler, Op, Source, Word


class Decisions:
    """Writes the same rules as `Decider` has in logic."""

    def __init__(self, assembler: Assembler, spec: QrsSpec, word_bits: int) -> None:
        self._asm, self._lengths, self._margins = assembler, spec.lengths, spec.margin_codes
        self._wide_words = word_bits > EVENT_FORMATS["rr"].bits

    def initialise(self) -> None:
        asm, opening = self._asm, self._lengths.opening
        if self._wide_words:
            asm.sum(EVENT_FORMATS["rr"].high)
        else:
            asm.sum(0, minus=1)  # The constant itself would widen every instruction.
        asm.store(v.LONGEST)
        asm.sum(*[2 * opening] * (1 << (RR_SHIFT - 1)))
        asm.store(v.RR_SUM)
        asm.store(v.LONGEST_WAIT, value=min(2 * opening - (opening >> 2), self._lengths.silence))

    def judge(self) -> None:
        self._rank()
        self._time()
        self._follow_spacing()
        self._release()
        self._promote_if_steady()
        self._quality()
        self._start()
        self._compare()
        self._pass_over()
        self._hold()
        self._accept()

    def _towards(self, average: Word, value: Word | None, shift: int) -> None:
        self._asm.sum(value, *[average] * ((1 << shift) - 1), halvings=shift)
        self._asm.store(average)

    def _offer(self, rr: Word | int, width: Word | int | None) -> None:
        for action, value in (Action.POSITION, v.R_AGE), (Action.RR, rr), (Action.WIDTH, width):
            self._asm.sum(value)
            self._asm.do(action)

    def _rank(self) -> None:
        asm = self._asm
        asm.at_least(v.ROSE, self._margins.floor + 1)  # It is the level if that rose, and otherwise 0.
        asm.sum(0)
        with asm.if_flag():
            asm.sum(v.TWO_WAY)
        asm.store(v.RANK)
        with asm.if_flag():
            asm.sum(v.LOWEST, self._margins.contrast)
            asm.below(None, v.LEVEL)
            asm.sum(v.TWO_WAY, v.TWO_WAY)
            asm.store(v.RANK)

    def _time(self) -> None:
        """Add the time since the peak before to the gap, which saturates."""
        asm = self._asm
        asm.read(Source.NOW)
        asm.sum(None, minus=v.R_AGE)
        asm.sum(None, minus=v.POSITION)
        asm.store(v.SCRATCH)
        asm.sum(None, v.POSITION)
        asm.store(v.POSITION)
        asm.sum(v.SINCE_HELD, v.SCRATCH)
        asm.store(v.SINCE_HELD)
        asm.sum(v.LONGEST, minus=v.GAP)
        asm.below(None, v.SCRATCH)
        asm.sum(v.GAP, v.SCRATCH)
        with asm.if_flag():
            asm.sum(v.LONGEST)
        asm.store(v.GAP)

    def _follow_spacing(self) -> None:
        """Count the spacings in a row that were alike. `_time` has left the latest in `SCRATCH`."""
        asm, jitter = self._asm, self._lengths.jitter
        asm.sum(v.SCRATCH, jitter, minus=v.SPACING)
        asm.below(None, 2 * jitter + 1)
        asm.store(v.SPACING, value=v.SCRATCH)
        asm.sum(0)
        with asm.if_flag():
            asm.sum(v.STEADY_RUN, 1)
        self._limit(STEADY_RUN)
        asm.store(v.STEADY_RUN)

    def _promote_if_steady(self) -> None:
        """Rank a peak as distinct with less contrast, if it is as strong as a beat and the rhythm is steady."""
        asm, margins = self._asm, self._margins
        asm.at_least(v.STEADY_RUN, STEADY_RUN)
        with asm.if_flag():
            asm.at_least(v.RANK, v.ELIGIBLE)
            asm.sum(v.LOWEST, margins.steady_contrast)
            asm.below(None, v.LEVEL)
            asm.at_least(v.LEVEL, margins.contrast + 1)
            asm.sum(None, margins.drowned, minus=1)
            asm.at_least(None, v.SIGNAL)
            asm.store(v.RANK, value=v.DISTINCT)

    def _release(self) -> None:
        """Accept whatever waits in the output register, once a beat is overdue."""
        asm = self._asm
        asm.store(v.AGAIN, value=1)
        asm.below(v.LONGEST_WAIT, v.GAP)
        with asm.if_flag():
            asm.at_least(v.PHASE, v.HOLDING)
        asm.jump_if("accept")
        asm.label("judge")
        asm.below(v.LONGEST_WAIT, v.GAP)
        self._end_trial_if_flag()

    def _end_trial_if_flag(self) -> None:
        with self._asm.if_flag():
            self._asm.below(v.PHASE, v.RUNNING)
            self._asm.at_least(None, v.ON_TRIAL)
            self._asm.do(Action.EMIT)
            self._asm.store(v.PHASE, value=v.RUNNING)

    def _quality(self) -> None:
        asm, margins = self._asm, self._margins
        asm.below(v.LOWEST, 1)
        with asm.if_flag():
            asm.store(v.OBSCURED, value=1)
        asm.at_least(v.RANK, v.DISTINCT)
        with asm.if_flag():
            asm.store(v.NOISY_RUN, value=0)
        asm.below(v.RANK, v.DISTINCT)
        with asm.if_flag():
            asm.at_least(v.LOWEST, margins.floor + 1)
            asm.sum(None, margins.drowned, minus=1)
            asm.at_least(None, v.SIGNAL)
            asm.store(v.OBSCURED, value=1)
            asm.sum(None, v.NOISY_RUN)
            asm.store(v.NOISY_RUN)
            asm.at_least(None, NOISY_RUN)
            asm.store(v.NOISY_RUN, value=NOISY_RUN)
            asm.at_least(v.PHASE, v.ON_TRIAL)
            asm.store(v.GAP, value=v.LONGEST)  # Drowned: give up now, as after a silence.
        asm.at_least(v.GAP, self._lengths.silence + 1)
        with asm.if_flag():
            asm.at_least(v.OBSCURED, 1)
            self._offer(rr=0, width=None)
            asm.store(v.PHASE, v.OBSCURED, v.GAP)
            asm.do(Action.EMIT)

    def _start(self) -> None:
        """A distinct peak is the first beat if there is none, or if it outranks the one on trial."""
        asm, margins = self._asm, self._margins
        asm.sum(v.WIDTH, v.WIDTH)
        asm.at_least(None, v.LAST_WIDTH)
        asm.sum(v.LAST_LEVEL)
        with asm.if_flag():
            asm.sum(None, margins.outrank)
        asm.at_least(None, v.LEVEL)
        with asm.if_flag():
            asm.at_least(v.PHASE, v.ON_TRIAL)
        asm.jump_if("compare")
        asm.below(v.PHASE, v.RUNNING)
        with asm.if_flag():
            asm.at_least(v.RANK, v.DISTINCT)
            self._offer(rr=0, width=v.WIDTH)
            asm.store(v.LAST_WIDTH)
            asm.store(v.LAST_LEVEL, v.SIGNAL, value=v.LEVEL)
            asm.sum(None, minus=margins.contrast)
            asm.store(v.NOISE)
            asm.store(v.GAP, v.OBSCURED, value=0)
            asm.store(v.PHASE, value=v.ON_TRIAL)
        asm.jump_if("next sample")

    def _compare(self) -> None:
        asm, lengths, margins = self._asm, self._lengths, self._margins
        asm.label("compare")
        # At first the threshold is kept `margins.threshold` too high, so that nothing is negative.
        asm.sum(v.SIGNAL, v.NOISE, halvings=1)
        asm.sum(None, margins.threshold)
        asm.below(None, v.SIGNAL)
        with asm.if_flag():
            asm.sum(v.SIGNAL)
        asm.store(v.THRESHOLD)
        asm.sum(v.RR_SUM, halvings=RR_SHIFT + 1)
        asm.sum(None, minus=1)
        asm.at_least(None, v.GAP)
        asm.sum(v.THRESHOLD)
        with asm.if_flag():
            asm.sum(None, margins.early)
        asm.sum(None, minus=margins.threshold - 1)
        asm.store(v.THRESHOLD)  # Now the least level that is certain.

        asm.sum(v.LAST_WIDTH, v.LAST_WIDTH)
        asm.below(None, v.WIDTH)
        asm.sum(v.LEVEL, margins.t_wave)
        with asm.if_flag():
            asm.sum(v.LEVEL, minus=margins.tall_t)
        asm.sum(None, minus=v.LAST_LEVEL)
        asm.emit(Op.NEGATIVE)
        with asm.if_flag():
            asm.below(v.GAP, lengths.t_wave)
        asm.jump_if("pass over")

        asm.sum(v.LEVEL, margins.search_back)
        asm.at_least(None, v.THRESHOLD)
        with asm.if_flag():
            asm.at_least(v.GAP, lengths.refractory)
            asm.at_least(v.RANK, v.ELIGIBLE)
            asm.at_least(v.PHASE, v.ON_TRIAL)
        asm.jump_if("possible")

    def _pass_over(self) -> None:
        asm = self._asm
        asm.label("pass over")
        asm.at_least(v.RANK, v.ELIGIBLE)
        with asm.if_flag():
            self._towards(v.NOISE, v.LEVEL, NOISE_SHIFT)
            asm.at_least(v.RANK, v.DISTINCT)
            asm.at_least(v.GAP, self._lengths.silence + 1)
            self._towards(v.SIGNAL, v.LEVEL, RECOVERY_SHIFT)
        asm.below(v.LONGEST_WAIT, v.GAP)
        with asm.if_flag():
            asm.below(v.OBSCURED, 1)
            self._offer(rr=v.GAP, width=0)
            asm.do(Action.EMIT)
        asm.emit(Op.JUMP, "next sample")

    def _hold(self) -> None:
        """A possible beat is held if it is certain, or the best so far. `AGAIN` is cleared if it is certain."""
        asm = self._asm
        asm.label("possible")
        asm.below(v.LEVEL, v.THRESHOLD)
        with asm.if_flag():
            asm.at_least(v.LONGEST_WAIT, v.GAP)
        asm.jump_if("doubtful")
        asm.store(v.AGAIN, value=0)
        asm.below(None, 1)
        self._end_trial_if_flag()
        asm.emit(Op.JUMP, "hold")
        asm.label("doubtful")
        asm.below(v.PHASE, v.RUNNING)
        asm.jump_if("pass over")
        asm.at_least(None, v.HOLDING)
        with asm.if_flag():
            asm.at_least(v.HELD_LEVEL, v.LEVEL)
        asm.jump_if("pass over")
        asm.label("hold")
        self._offer(rr=v.GAP, width=v.WIDTH)
        asm.store(v.HELD_WIDTH)
        for target, value in (v.HELD_LEVEL, v.LEVEL), (v.HELD_GAP, v.GAP), (v.SINCE_HELD, 0), (v.PHASE, v.HOLDING):
            asm.store(target, value=value)
        asm.at_least(v.AGAIN, 1)
        asm.jump_if("pass over")

    def _accept(self) -> None:
        asm, silence = self._asm, self._lengths.silence
        asm.label("accept")
        asm.do(Action.EMIT)
        asm.store(v.PHASE, value=v.RUNNING)
        asm.store(v.OBSCURED, value=0)
        asm.store(v.LAST_WIDTH, value=v.HELD_WIDTH)
        asm.store(v.LAST_LEVEL, value=v.HELD_LEVEL)
        self._towards(v.SIGNAL, None, SIGNAL_SHIFT)
        asm.sum(v.SINCE_HELD)
        if self._wide_words:
            self._limit(v.LONGEST)
        asm.store(v.GAP)

        asm.sum(v.RR_SUM, halvings=RR_SHIFT)
        asm.store(v.SCRATCH)
        asm.sum(v.HELD_GAP)
        self._limit(silence)
        asm.sum(None, v.RR_SUM, minus=v.SCRATCH)
        asm.store(v.RR_SUM)
        asm.sum(None, halvings=RR_SHIFT - 1)  # Twice the usual interval, less a quarter.
        asm.store(v.LONGEST_WAIT)
        asm.sum(None, halvings=3)
        asm.store(v.SCRATCH)
        asm.sum(v.LONGEST_WAIT, minus=v.SCRATCH)
        self._limit(silence)
        asm.store(v.LONGEST_WAIT)
        asm.at_least(v.AGAIN, 1)
        asm.jump_if("judge")
        asm.emit(Op.JUMP, "next sample")

    def _limit(self, most: Word | int) -> None:
        self._asm.at_least(None, most)
        with self._asm.if_flag():
            self._asm.sum(most)
