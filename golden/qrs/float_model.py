"""The detector in floating point, written to be read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ecgrtl.golden.blocks.float_fir import FloatFir
from ecgrtl.golden.qrs.events import EVENT, Events
from ecgrtl.golden.qrs.spec import (
    NOISE_SHIFT,
    NOISY_RUN,
    RECOVERY_SHIFT,
    RR_SHIFT,
    SIGNAL_SHIFT,
    STEADY_RUN,
    STEEP_SHIFT,
    QrsSpec,
)
from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.tkeo import FloatTkeo, TkeoSpec

Event = tuple[int, int, int, bool]

#: Less energy than this is none.
_LEAST_ENERGY = 1e-12


def _difference(span: int) -> FloatFir:
    return FloatFir([1, *[0] * (span - 1), -1], zeroed=False)


@dataclass(frozen=True)
class _Peak:
    position: int
    level: float
    lowest: float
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
        self._on_trial = self._obscured = False
        self._counted_from = self._noisy_run = 0
        self._previous_position = self._previous_spacing = self._steady_run = 0

    def judge(self, peak: _Peak) -> Iterator[Event]:
        if self._overdue(peak):
            yield from self._accept(self._held) if self._held else self._end_trial()
        if self._steady(peak):
            peak = replace(peak, distinct=True)
        if self._unreadable(peak):
            self._last = self._held = None
            self._on_trial, self._obscured, self._counted_from = False, False, peak.position
            yield peak.position, 0, 0, False
        if self._starts(peak):
            self._count_from(peak)
            self._on_trial, self._signal, self._noise = True, peak.level, peak.level - self._margins.contrast
            return
        excess = self._excess(peak)
        possible = excess > -self._margins.search_back
        if possible and (excess > 0 or self._overdue(peak)):
            yield from self._accept(peak)
            return
        if possible and not self._on_trial and (not self._held or peak.level > self._held.level):
            self._held = peak
        if peak.eligible:
            self._noise += (peak.level - self._noise) / 2**NOISE_SHIFT
        # Something like a beat is being missed: the signal has shrunk, or an artefact has raised the threshold.
        if peak.distinct and self._gap(peak) > self._lengths.silence:
            self._signal += (peak.level - self._signal) / 2**RECOVERY_SHIFT
        if self._overdue(peak) and not self._obscured:
            yield peak.position, self._gap(peak), 0, False

    def _gap(self, peak: _Peak) -> int:
        return peak.position - self._counted_from

    def _overdue(self, peak: _Peak) -> bool:
        return self._gap(peak) > min(1.75 * self._usual_rr, self._lengths.silence)

    def _steady(self, peak: _Peak) -> bool:
        """Whether the peak is as strong as a beat, and continues a steady rhythm."""
        spacing, margins = peak.position - self._previous_position, self._margins
        self._steady_run = self._steady_run + 1 if abs(spacing - self._previous_spacing) <= self._lengths.jitter else 0
        self._previous_position, self._previous_spacing = peak.position, spacing
        weakest = max(peak.lowest + margins.steady_contrast, self._signal - margins.drowned)
        return peak.eligible and peak.level > weakest and self._steady_run >= STEADY_RUN

    def _unreadable(self, peak: _Peak) -> bool:
        noisy = not peak.distinct and peak.lowest > max(self._signal - self._margins.drowned, self._margins.floor)
        self._noisy_run = 0 if peak.distinct else self._noisy_run + noisy
        self._obscured |= noisy or 2**peak.lowest < 2 * _LEAST_ENERGY
        if noisy and self._last and self._noisy_run >= NOISY_RUN:
            return True
        return self._obscured and self._gap(peak) > self._lengths.silence

    def _starts(self, peak: _Peak) -> bool:
        """Whether the peak is the first beat, or a better first beat than the one on trial."""
        if not self._last:
            return peak.distinct
        margin = 0 if peak.width < self._last.width / 2 else self._margins.outrank
        return self._on_trial and peak.distinct and peak.level > self._last.level + margin

    def _excess(self, peak: _Peak) -> float:
        """How far the peak is above the threshold."""
        gap, margins = self._gap(peak), self._margins
        if not self._last or not peak.eligible or gap < self._lengths.refractory:
            return -np.inf
        tallest_t = self._last.level + (margins.tall_t if peak.width > 2 * self._last.width else -margins.t_wave)
        if gap < self._lengths.t_wave and peak.level < tallest_t:
            return -np.inf
        threshold = max(self._signal - margins.threshold, (self._signal + self._noise) / 2)
        return peak.level - threshold - (margins.early if gap < self._usual_rr / 2 else 0)

    def _end_trial(self) -> Iterator[Event]:
        if self._last and self._on_trial:
            self._on_trial = False
            yield self._last.position, 0, self._last.width, True

    def _accept(self, peak: _Peak) -> Iterator[Event]:
        yield from self._end_trial()
        rr = self._gap(peak)
        self._usual_rr += (min(rr, self._lengths.silence) - self._usual_rr) / 2**RR_SHIFT
        self._signal += (peak.level - self._signal) / 2**SIGNAL_SHIFT
        self._count_from(peak)
        yield peak.position, rr, peak.width, True

    def _count_from(self, peak: _Peak) -> None:
        self._last, self._held, self._counted_from, self._obscured = peak, None, peak.position, False


class FloatQrs:
    """The streaming detector. It takes samples in ADC codes, and returns the `EVENT`s that they complete."""

    def __init__(self, spec: QrsSpec | None = None) -> None:
        self.spec = spec = spec or QrsSpec()
        self._lengths, self._margins = lengths, _ = spec.lengths, spec.margins
        self._slope, self._lowpass = _difference(lengths.slope), FloatFir(np.ones(lengths.lowpass))
        self._highpass, self._teager = _difference(lengths.highpass), FloatTkeo(TkeoSpec(lag=lengths.lag))
        self._smoothing, self._decider = FloatFir(np.ones(lengths.smoothing)), _Decider(spec)
        self._history: Floats = np.zeros((2, lengths.lookback))  # The slope and the band-pass, from sample `_first`.
        self._levels: Floats = np.empty(0)  # Those since the last peak was confirmed, from sample `_searched`.
        self._first, self._searched = -lengths.lookback, 0
        self._last_level = -np.inf

    def process(self, samples: ArrayLike) -> Events:
        signal, word = as_signal(samples), self.spec.input_format
        for rail in word.low, word.high:
            signal = np.where(abs(signal - rail) < 2**self.spec.rail_bits, rail, signal)
        slope = self._lowpass(self._slope(signal))
        band = self._highpass(slope)
        envelope = self._smoothing(np.abs(self._teager.process(band)))
        self._history = np.hstack([self._history, [slope[len(slope) - len(band) :], np.abs(band)]])
        self._levels = np.concatenate([self._levels, np.log2(np.maximum(envelope, _LEAST_ENERGY))])
        return np.array([event for peak in self._peaks() for event in self._decider.judge(peak)], EVENT)

    def _higher(self, top: int) -> int:
        """How far after `top` the first level lies that displaces it, or 0 if none does in a refractory period."""
        margins, levels = self._margins, self._levels[: top + self._lengths.refractory + 1]
        peak, has_dipped = levels[top], levels[top] - np.minimum.accumulate(levels)[top:] > margins.steady_contrast
        # Late after a peak that ties with the last one, the level may be that of a fast rhythm's next beat.
        may_be_next = has_dipped & (np.arange(len(has_dipped)) > self._lengths.late)
        margin = margins.tie * may_be_next * (abs(peak - self._last_level) <= margins.tie)
        return int(np.argmax(levels[top:] > peak + margin))

    def _peaks(self) -> Iterator[_Peak]:
        """Find the levels that nothing displaces, and measure the complex beneath each."""
        lengths, top = self._lengths, 0
        while (end := top + lengths.refractory + 1) <= len(self._levels):
            if higher := self._higher(top):
                top += higher
                continue
            level, lowest = self._levels[top], self._levels[:end].min()
            rose = top > 0 or level + self._margins.tie > self._last_level
            self._last_level = level
            start = self._searched + end - 1 - lengths.lookback
            self._history, self._first = self._history[:, start - self._first :], start
            self._levels, self._searched, top = self._levels[end:], self._searched + end, 0

            slope, band = self._history[:, : lengths.refractory]
            steep = slope[abs(slope) > abs(slope).max() / 2**STEEP_SHIFT]
            eligible = bool(rose and level > self._margins.floor and (steep > 0).any() and (steep < 0).any())
            distinct = eligible and level - lowest > self._margins.contrast
            r_peak = start + (int(band.argmax()) if band.any() else len(band) - 1) + lengths.offset
            yield _Peak(r_peak, level, lowest, lengths.edges + len(steep), eligible, distinct)
