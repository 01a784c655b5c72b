"""For each outcome of the rhythm rules, beats that bring it about."""

import numpy as np

from ecgrtl.golden.qrs import EVENT
from ecgrtl.golden.rhythm import Outcome

NARROW, WIDE = 90, 150
USUAL, PVC, LATE = (800, NARROW), (560, WIDE), (1100, NARROW)

#: RR intervals and widths in milliseconds, which follow eight usual beats, and the outcomes. Width 0 is silence.
SCRIPTS = {
    Outcome.NORMAL: ([USUAL, (700, 100), (950, 70)], "normal normal normal"),
    Outcome.ASYSTOLE: ([(1720, 0), (1721, 0), (2500, 0)], "asystole"),
    Outcome.DROPPED: ([(1600, NARROW), USUAL], "dropped normal"),
    Outcome.R_ON_T: ([(250, WIDE), (1350, NARROW)], "r_on_t normal"),
    Outcome.COMPENSATED_PVC: ([PVC, (1040, NARROW)], "compensated_pvc normal"),
    Outcome.UNCOMPENSATED_PVC: ([PVC, USUAL], "uncompensated_pvc normal"),
    Outcome.COUPLET: ([PVC, PVC, LATE, USUAL], "couplet couplet normal normal"),
    Outcome.BRADYCARDIA: ([LATE] * 4 + [USUAL, LATE], "escape escape bradycardia bradycardia normal escape"),
    Outcome.TACHYCARDIA: ([(450, NARROW)] * 8, "premature " * 6 + "tachycardia tachycardia"),
    Outcome.FUSION: ([(820, WIDE), USUAL], "fusion normal"),
    Outcome.ESCAPE: ([LATE, USUAL], "escape normal"),
    Outcome.REJECTED: ([(200, NARROW), (600, NARROW), (400, 60), (400, NARROW)], "rejected normal rejected normal"),
    Outcome.PREMATURE: ([(600, NARROW), USUAL], "premature normal"),
    Outcome.UNREADABLE: ([(0, 0), (0, 0), (0, NARROW), USUAL, (0, 0)], "unreadable learning normal unreadable"),
}


def events(script):
    """At 1000 Hz, after the eight beats of the learning period."""
    rows, last_beat = [], 0
    for rr, width in [USUAL] * 8 + script:
        rows.append((last_beat + rr, rr, width, width > 0))
        last_beat += rr if width else 0
    return np.array(rows, EVENT)
