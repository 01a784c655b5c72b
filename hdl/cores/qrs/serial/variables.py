"""The serial detector's variables. Reset clears them all."""

from ecgrtl.hdl.cores.qrs.serial.assembler import Word

COUNT = 32
_WORDS = [Word(0, offset) for offset in range(COUNT)]

#: The filters, and the search for a peak.
SEEN, LOWPASS, AGE, LEVEL, LOWEST, ROSE, SCRATCH, LONGEST = _WORDS[:8]

#: The peak that is being judged. `R_AGE` counts from R to the end of its window. `RANK` is one of those below.
R_AGE, WIDTH, TWO_WAY, RANK, POSITION, GAP, THRESHOLD, AGAIN = _WORDS[8:16]

#: What has been learnt. `PHASE` is one of those below, and a beat is overdue after `LONGEST_WAIT`.
PHASE, SIGNAL, NOISE, RR_SUM, LONGEST_WAIT, OBSCURED, NOISY_RUN = _WORDS[16:23]

#: The last beat, and the peak that is held in the output register.
LAST_LEVEL, LAST_WIDTH, HELD_LEVEL, HELD_WIDTH, HELD_GAP, SINCE_HELD = _WORDS[23:29]

#: Of the peak before: its level, its distance from the one before that, and how many such spacings were alike.
PREVIOUS, SPACING, STEADY_RUN = _WORDS[29:32]

ELIGIBLE, DISTINCT = 1, 2
STOPPED, ON_TRIAL, RUNNING, HOLDING = range(4)
