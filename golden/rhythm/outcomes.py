"""What the rules can say of a beat."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.qrs.events import EVENT_FORMATS


class Outcome(IntEnum):
    """1 to 12 are the rows of the paper's Table 1. The other two are for beats that no row covers."""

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
    VENTRICULAR = 15  #: Only the `shape` core says this.


VENTRICULAR = Outcome.R_ON_T, Outcome.COMPENSATED_PVC, Outcome.UNCOMPENSATED_PVC, Outcome.COUPLET

#: The words of a label in hardware.
LABEL_FORMATS = {name: EVENT_FORMATS[name] for name in ("position", "rr", "width")} | {
    "outcome": QFormat(4, signed=False)
}

#: A beat and its `Outcome`, with `rr` counted from the last beat that was not rejected. Asystole alone is no beat:
#: its width is 0, and `rr` is how long the pause had lasted at `position`.
LABEL = np.dtype([(name, np.int64) for name in LABEL_FORMATS])

Labels = NDArray[Any]
