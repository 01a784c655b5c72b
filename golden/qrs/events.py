"""What the detector reports, and the rhythm rules read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.fixed.formats import QFormat

#: The words of an event in hardware, all in samples. The position wraps round, and the others saturate.
EVENT_FORMATS = {
    "position": QFormat(32, signed=False),
    "rr": QFormat(16, signed=False),
    "width": QFormat(8, signed=False),
    "beat": QFormat(1, signed=False),
}

#: With `beat` set: the R peak's sample number, the time since the beat before (0 if not known), and the QRS width.
#: Without: a beat is overdue, and none has come in the `rr` samples up to `position`. The width is then 0.
#: If `rr` is 0 too, the signal is unreadable, and how long ago the last beat was is not known.
EVENT = np.dtype([("position", np.int64), ("rr", np.int64), ("width", np.int64), ("beat", np.bool_)])

Events = NDArray[Any]
