"""What the rules can say of a beat."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs.events import EVENT_FORMATS


class Outcome(IntEnum):
    """1 to 12 are the rows of the paper's Table 1. The others are for what no row covers."""

    LEARNING = 0
    NORMAL = 1
    ASYSTOLE = 2
    DROPPED = 3
    R_ON_T = 4
    COMPENSATED_PVC = 5
    UNCOMPENSATED_PVC = 6
    COUPLET = 7
    BRADYCARDIA = 8
    TACHYCARDIA = 9
    FUSION = 10
    ESCAPE = 11
    REJECTED = 12
    PREMATURE = 13
    UNREADABLE = 14
    VENTRICULAR = 15  #: Only the `shape` core says this.


VENTRICULAR = Outcome.R_ON_T, Outcome.COMPENSATED_PVC, Outcome.UNCOMPENSATED_PVC, Outcome.COUPLET

#: The outcomes that describe a stretch of time, and no beat.
NOT_BEATS = Outcome.ASYSTOLE, Outcome.UNREADABLE

#: The words of a label in hardware.
LABEL_FORMATS = {name: EVENT_FORMATS[name] for name in ("position", "rr", "width")} | {
    "outcome": QFormat(4, signed=False)
}

#: A beat and its `Outcome`, with `rr` counted from the last beat that was not rejected. `NOT_BEATS` have width 0.
#: For asystole `rr` is how long the pause had lasted at `position`, and for an unreadable signal it is 0.
LABEL = np.dtype([(name, np.int64) for name in LABEL_FORMATS])

Labels = NDArray[Any]
