"""Running the detector over a recording, which unlike a live signal comes to an end."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.qrs.events import Events
from ecgrtl.golden.qrs.fixed_model import FixedQrs
from ecgrtl.golden.qrs.float_model import FloatQrs
from ecgrtl.golden.qrs.spec import QrsSpec


def stream_events(model: FixedQrs | FloatQrs, chunks: Iterable[Any]) -> Iterator[Events]:
    """The events of each chunk, then those still inside the detector, which holding the last sample brings out."""
    length, last = 0, 0
    for chunk in chunks:
        yield model.process(chunk)
        length, last = length + len(chunk), chunk[-1] if len(chunk) else last
    lengths = model.spec.lengths
    events = model.process(np.full(lengths.silence + 3 * lengths.lookback, last))
    # A peak so near the end that the filters saw the join may be the join itself.
    yield events[events["position"] < length - lengths.highpass]


def detect_beats(samples: ArrayLike, spec: QrsSpec | None = None) -> Events:
    """The beats of a whole signal, by the fixed-point model. `samples` are integer codes less the ADC zero."""
    events = np.concatenate(list(stream_events(FixedQrs(spec), [np.asarray(samples)])))
    return events[events["beat"]]
