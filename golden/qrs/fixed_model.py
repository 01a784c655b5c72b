"""The detector in integers. The RTL gives these very bits."""

from typing import Any, NamedTuple

import numpy as np

from ecgrtl.golden.fixed.fxp import Samples, as_codes
from ecgrtl.golden.qrs.decider import Decider
from ecgrtl.golden.qrs.events import Events
from ecgrtl.golden.qrs.front_end import FrontEnd
from ecgrtl.golden.qrs.peaks import PeakFinder
from ecgrtl.golden.qrs.spec import OCTAVE_DB, QrsSpec
from ecgrtl.golden.support.arrays import Floats, Ints, in_pieces


class Trace(NamedTuple):
    """The inside of the detector, for plots. Levels are in decibels, and positions are input sample numbers."""

    events: Events
    level_positions: Ints
    levels: Floats
    peak_positions: Ints
    thresholds: Floats  #: What each peak had to exceed. NaN before the first beat.


class FixedQrs:
    """The streaming detector. It takes integer codes or an `Fxp`, and returns the `EVENT`s that they complete."""

    def __init__(self, spec: QrsSpec | None = None) -> None:
        self.spec = spec = spec or QrsSpec()
        self._front_end, self._peaks, self._decider = FrontEnd(spec), PeakFinder(spec), Decider(spec)

    @property
    def saturations(self) -> dict[str, int]:
        """How many values have not fitted so far, at each quantisation point."""
        return {quantiser.point.name: quantiser.saturations for quantiser in self._front_end.quantisers}

    def process(self, samples: Samples) -> Events:
        def piece(codes: Ints) -> Events:
            return self._decider(self._peaks(*self._front_end(codes)))[0]

        return in_pieces(piece, as_codes(samples, self.spec.input_format), 1 << 15)

    def process_timed(self, samples: Samples) -> tuple[Events, Ints]:
        """Return the events, as `process` does, and for each the number of the sample that completed it."""
        events, _, causes = self._decider(self._peaks(*self._front_end(as_codes(samples, self.spec.input_format))))
        lengths = self.spec.lengths
        return events, causes["confirmed"] + (lengths.slope + lengths.highpass + 2 * lengths.lag)

    def trace(self, samples: Samples) -> Trace:
        """Process the samples, and return the events with the levels and thresholds that led to them."""
        lengths, first = self.spec.lengths, self._peaks.levels_seen
        slope, band, levels = self._front_end(as_codes(samples, self.spec.input_format))
        peaks = self._peaks(slope, band, levels)
        events, thresholds, _ = self._decider(peaks)

        def decibels(codes: Any) -> Floats:
            return (self.spec.level_format.real(codes) - self.spec.envelope_format.frac) * OCTAVE_DB

        centres = first + np.arange(len(levels)) + lengths.offset + lengths.lag - lengths.smoothing // 2
        return Trace(events, centres, decibels(levels), peaks["position"], decibels(thresholds))
