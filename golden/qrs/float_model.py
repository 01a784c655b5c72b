"""The detector in floating point, written to be read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.arrays import Floats, as_signal
from ecgrtl.golden.blocks.float_fir import FloatFir
from ecgrtl.golden.qrs.events import EVENT, Events
from ecgrtl.golden.qrs.spec import NOISE_SHIFT, RECOVERY_SHIFT, RR_SHIFT, SIGNAL_SHIFT, STEEP_SHIFT, QrsSpec
from ecgrtl.golden.tkeo import FloatTkeo, TkeoSpec

Event = tuple[int, int, int, bool]


def _difference(span: int) -> FloatFir:
    return FloatFir([1, *[0] * (span - 1), -1], zeroed=False)


@dataclass(frozen=True)
class _Peak:
    position: int
    level: float
    width: int
    eligible: bool
    distinct: bool


class _Decider:
    """Follows the levels of beats and of other peaks, and sets the threshold between them."""

    def __init__(self, spec: QrsSpec) -> None:
        self._lengths, self._margins = spec.lengths, spec.margins
        self._signal = self._noise = 0.0
        self._usual_rr = float(spec.lengths.opening)
        self._last: _Peak | None = None
        self._held: _Peak | None = None

    def judge(self, peak: _Peak) -> Iterator[Event]:
        if self._held and self._overdue(peak):
            yield self._accept(self._held)
        excess = self._excess(peak)
        possible = excess > -self._margins.search_back if self._last else peak.distinct
        if self._last and possible and (excess > 0 or self._overdue(peak)):
            yield self._accept(peak)
            return
        if possible and (not self._held or peak.level > self._held.level):
            self._held = peak
        if peak.eligible:
            self._noise += (peak.level - self._noise) / 2**NOISE_SHIFT
        # Something like a beat is being missed: the signal has shrunk, or an artefact has raised the threshold.
        if peak.distinct and self._gap(peak) > self._lengths.silence:
            self._signal += (peak.level - self._signal) / 2**RECOVERY_SHIFT
        if self._overdue(peak) and not self._held:
            yield peak.position, self._gap(peak), 0, False

    def _gap(self, peak: _Peak) -> int:
        return peak.position - (self._last.position if self._last else 0)

    def _overdue(self, peak: _Peak) -> bool:
        limit = min(1.75 * self._usual_rr, self._lengths.silence) if self._last else self._lengths.opening
        return self._gap(peak) > limit

    def _excess(self, peak: _Peak) -> float:
        """How far the peak is above the threshold."""
        gap, margins = self._gap(peak), self._margins
        if not self._last or not peak.eligible or gap < self._lengths.refractory:
            return -np.inf
        if gap < self._lengths.t_wave and peak.level < self._last.level - margins.t_wave:
            return -np.inf
        threshold = max(self._signal - margins.threshold, (self._signal + self._noise) / 2)
        return peak.level - threshold - (margins.early if gap < self._usual_rr / 2 else 0)

    def _accept(self, peak: _Peak) -> Event:
        rr = self._gap(peak) if self._last else 0
        if self._last:
            self._usual_rr += (min(rr, self._lengths.silence) - self._usual_rr) / 2**RR_SHIFT
            self._signal += (peak.level - self._signal) / 2**SIGNAL_SHIFT
        else:
            self._signal, self._noise = peak.level, peak.level - self._margins.contrast
        self._last, self._held = peak, None
        return peak.position, rr, peak.width, True


class FloatQrs:
    """The streaming detector. It takes samples in ADC codes, and returns the `EVENT`s that they complete."""

    def __init__(self, spec: QrsSpec | None = None) -> None:
        self.spec = spec = spec or QrsSpec()
        self._lengths, self._margins = lengths, _ = spec.lengths, spec.margins
        self._slope, self._lowpass = _difference(lengths.slope), FloatFir(np.ones(lengths.lowpass))
        self._highpass, self._teager = _difference(lengths.highpass), FloatTkeo(TkeoSpec(lag=lengths.lag))
        self._smoothing, self._decider = FloatFir(np.ones(lengths.smoothing)), _Decider(spec)
        self._history: Floats = np.empty((2, 0))  # The slope and the band-passed signal, from sample `_first`.
        self._levels: Floats = np.empty(0)  # Those since the last peak was confirmed, from sample `_searched`.
        self._first = self._searched = 0

    def process(self, samples: ArrayLike) -> Events:
        slope = self._lowpass(self._slope(as_signal(samples)))
        band = self._highpass(slope)
        envelope = self._smoothing(np.abs(self._teager.process(band)))
        self._history = np.hstack([self._history, np.abs([slope[len(slope) - len(band) :], band])])
        self._levels = np.concatenate([self._levels, np.log2(np.maximum(envelope, 1e-12))])
        return np.array([event for peak in self._peaks() for event in self._decider.judge(peak)], EVENT)

    def _peaks(self) -> Iterator[_Peak]:
        """Levels that nothing exceeds for a refractory period."""
        lengths, top = self._lengths, 0
        while (end := top + lengths.refractory + 1) <= len(self._levels):
            if higher := int(self._levels[top:end].argmax()):
                top += higher
                continue
            level = self._levels[top]
            eligible = top > 0 and level > self._margins.floor
            distinct = eligible and level - self._levels[:end].min() > self._margins.contrast
            start = max(self._searched + end - 1 - lengths.lookback, 0)
            self._history, self._first = self._history[:, start - self._first :], start
            self._levels, self._searched, top = self._levels[end:], self._searched + end, 0

            slope, band = self._history[:, : lengths.refractory]
            width = lengths.edges + int(np.count_nonzero(slope > slope.max() / 2**STEEP_SHIFT))
            yield _Peak(start + int(band.argmax()) + lengths.offset, level, width, eligible, distinct)
