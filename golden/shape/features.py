"""Measuring a beat against the templates, in integers."""

from typing import Any

import numpy as np

from ecgrtl.golden.blocks.matching import beat_slopes, dot, match
from ecgrtl.golden.blocks.scalars import LOG_FRAC, bit_length, clamp, log2, rounded
from ecgrtl.golden.shape import spec as c
from ecgrtl.golden.shape.spec import Feature, Lengths
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.compiled import entry, inlined, inner

_PER_TEMPLATE = ("uses", "share", "earliness", "width")
_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("usual_rr", "variation", "noise", "usual", "distance", "run")),
        *((n, np.int64, c.TEMPLATES) for n in _PER_TEMPLATE),
    ]
)


@inlined
def _towards(mean: int, value: int, shift: int) -> int:
    return mean + (((value << c.MEAN_FRAC) - mean) >> shift)


@inlined
def _limited(feature: int) -> int:
    return clamp(feature, -c.FEATURE_LIMIT, c.FEATURE_LIMIT)


@inlined
def fine_log2(interval: int) -> int:
    """The logarithm in 64ths of an octave, which is that of the fourth power in 16ths."""
    square = min(interval, c.LONGEST_RR) ** 2
    dropped = max(bit_length(square) - c.SQUARED_BITS, 0)
    return log2((square >> dropped) ** 2) + (dropped << (LOG_FRAC + 1))


@inner
def _width(slopes: Ints, start: int, window: int, span: int) -> int:
    """How blunt a complex is: the logarithm of its slopes' energy over that of its curvature."""
    length = window - span
    energy = dot(slopes, start, slopes, start, length) + dot(slopes, start + span, slopes, start + span, length)
    return log2(energy) - log2(energy - 2 * dot(slopes, start, slopes, start + span, length))


@inner
def _load_shape(template: Ints, start: int, window: int, shape: Ints) -> None:
    for n in range(window):
        shape[n] = rounded(template[start + n], c.MEAN_FRAC)


@inner
def _held_back(state: Any, lengths: Lengths, nearest: int, rr: int, earliness: int) -> bool:
    """Follow runs that may be ventricular, and say whether this beat must not change what counts as usual."""
    width, usual_width = state.width[nearest], state.width[state.usual]
    suspect = nearest != state.usual and (width > lengths.wide << c.MEAN_FRAC or rr < lengths.shortest_sinus)
    state.run = state.run + 1 if suspect else 0
    if state.run < 2:
        return False
    if abs(earliness) >= c.EARLY and not lengths.shortest_sinus <= rr <= lengths.longest_sinus:
        return True
    return width > usual_width + (usual_width >> c.WIDER_SHIFT) and state.run % c.SLOW_LEARNING != 0


@inner
def _learn_usual(state: Any, nearest: int, earliness: int) -> None:
    """Move the usual interval, and the shares that decide which template is the usual one."""
    state.usual_rr = _towards(state.usual_rr, (state.usual_rr >> c.MEAN_FRAC) + earliness, c.RR_SHIFT)
    state.share[nearest] += c.ANY_BEAT + c.ON_TIME * (earliness > -c.EARLY)
    for number in range(c.TEMPLATES):
        state.share[number] -= state.share[number] >> c.SHARE_SHIFT
        if state.share[number] > state.share[state.usual]:
            state.usual = number


@entry
def _measure(
    states: Any,
    templates: Ints,
    lengths: Lengths,
    signal: Ints,
    peak: int,
    rr: int,
    width: int,
    slopes: Ints,
    shape: Ints,
    features: Ints,
) -> None:
    state, matching = states[0], lengths.matching
    window, usual = 2 * matching.half, state.usual
    earlier_energy, energy = beat_slopes(signal, peak, matching, slopes)
    features[Feature.BACKGROUND.value] = log2(earlier_energy) - log2(energy)

    # The nearest template, the one that is least needed, and all that compares the beat with the usual one.
    nearest = spare = shift = 0
    least = energy + 1
    for number in range(c.TEMPLATES):
        if state.share[number] < state.share[spare]:
            spare = number
        if not state.uses[number]:
            continue
        _load_shape(templates[number], window, window, shape)
        distance, halves = match(slopes, shape, matching)
        start = matching.shift + (halves >> 1)  # Of the P wave's window. That of the complex follows it.
        if distance < least:
            nearest, least, shift = number, distance, halves >> 1
        if number == usual:
            usual_energy = dot(shape, 0, shape, 0, window)
            features[Feature.DISTANCE.value] = log2(distance) - log2(energy + usual_energy)
            features[Feature.ENERGY.value] = log2(energy) - log2(usual_energy)
            features[Feature.WIDTH.value] = _width(slopes, window + matching.shift, window, matching.span)
            features[Feature.WIDTH.value] -= _width(shape, 0, window, matching.span)
            _load_shape(templates[number], 0, window, shape)
            both = dot(slopes, start, slopes, start, window) + dot(shape, 0, shape, 0, window)
            features[Feature.P_DISTANCE.value] = log2(both - 2 * dot(slopes, start, shape, 0, window)) - log2(both)

    features[Feature.MISMATCH.value] = log2(least) - log2(energy)
    if least > energy >> c.NOVEL_SHIFT or not state.uses[nearest]:
        nearest, shift = spare, 0
        state.uses[nearest] = state.share[nearest] = 0
    state.uses[nearest] = min(state.uses[nearest] + 1, 1 << c.TEMPLATE_SHIFT)
    gain_shift = bit_length(state.uses[nearest] >> 1)  # So the first beat replaces all that the template held.
    for n in range(2 * window):
        templates[nearest, n] = _towards(templates[nearest, n], slopes[matching.shift + shift + n], gain_shift)

    interval = fine_log2(rr) if rr else state.usual_rr >> c.MEAN_FRAC  # One that is not known counts as usual.
    if not state.usual_rr:
        state.usual_rr = interval << c.MEAN_FRAC
    features[Feature.BEFORE.value] = _limited(interval - (state.usual_rr >> c.MEAN_FRAC))
    state.width[nearest] = _towards(state.width[nearest], width, gain_shift)
    features[Feature.DURATION.value] = fine_log2(state.width[nearest]) - fine_log2(state.width[usual])
    state.earliness[nearest] = _towards(state.earliness[nearest], features[Feature.BEFORE.value], gain_shift)
    if nearest == usual:
        state.variation = _towards(state.variation, abs(features[Feature.BEFORE.value]), c.VARIATION_SHIFT)
        state.noise = _towards(state.noise, _limited(features[Feature.DISTANCE.value]), c.NOISE_SHIFT)
    if not _held_back(state, lengths, nearest, rr, features[Feature.BEFORE.value]):
        _learn_usual(state, nearest, features[Feature.BEFORE.value])

    features[Feature.RUN.value] = log2(min(state.run, c.LONGEST_RUN)) - log2(0)
    features[Feature.EARLINESS.value] = state.earliness[nearest] >> c.MEAN_FRAC
    features[Feature.NOISE.value] = state.noise >> c.MEAN_FRAC
    features[Feature.SHARE.value] = log2(state.share[nearest]) - log2(state.share[usual])
    features[Feature.VARIATION.value] = state.variation >> c.MEAN_FRAC
    features[Feature.PREVIOUS.value], state.distance = state.distance, features[Feature.DISTANCE.value]
    for n in range(len(features)):
        features[n] = _limited(features[n])
    features[-2], features[-1] = nearest, gain_shift


@entry
def _interval_after(states: Any, rr: int) -> int:
    return _limited(fine_log2(rr) - (states[0].usual_rr >> c.MEAN_FRAC))


class Features:
    """Keeps the templates, and gives the `Feature`s of each beat in turn."""

    def __init__(self, lengths: Lengths) -> None:
        self._lengths, self._state = lengths, np.zeros(1, _STATE)
        self._templates = np.zeros((c.TEMPLATES, 4 * lengths.matching.half), np.int64)
        self._slopes, self._shape = np.zeros((2, lengths.matching.slopes), np.int64)

    def measure(self, signal: Ints, peak: int, rr: int, width: int) -> Ints:
        """The beat's `Feature`s, then its template's number and gain shift. The interval after it is left as 0."""
        row = np.zeros(len(Feature) + 2, np.int64)
        _measure(self._state, self._templates, self._lengths, signal, peak, rr, width, self._slopes, self._shape, row)
        return row

    def interval_after(self, rr: int) -> int:
        return _interval_after(self._state, rr)
