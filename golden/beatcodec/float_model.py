"""The beat codec in floating point, where the step is all that rounds. It leaves out the entropy coder."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ecgrtl.golden.beatcodec import choices
from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.blocks.float_fir import FloatFir
from ecgrtl.golden.blocks.wavelets import filter_bank
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.golden.qrs import FloatQrs
from ecgrtl.golden.support.arrays import Floats, as_signal
from ecgrtl.golden.support.errors import InputError


@dataclass(eq=False)
class _Template:
    differences: Floats  #: Samples × leads.
    uses: int = 0


@dataclass
class _Templates:
    """The shapes so far, the one used most recently last, and where the current block lies in that."""

    spec: BeatcodecSpec
    known: list[_Template] = field(default_factory=list)
    phase: int = 0  #: In half samples.
    miss_count: int = 0

    def take_beat(self, lead: Floats, peak: int, start: int) -> None:
        layout, (span, half, shift) = self.spec.layout, self.spec.matching
        around = lead[peak - shift - 3 * half - span : peak + shift + half]
        before, slopes = np.split(around[span:] - around[:-span], [2 * half])
        windows = sliding_window_view(slopes, 2 * half)
        energy, squared_step = windows[shift] @ windows[shift], self.spec.step**2
        if energy <= max(choices.LEAST_ENERGY_RATIO * (before @ before), choices.LEAST_SQUARED_STEPS * squared_step):
            return

        nearest, least, halves = None, energy, 0
        for template in self.known:
            differences = template.differences[layout.anchor - half - span + 1 : layout.anchor + half, 0]
            distances = ((windows - np.convolve(differences, np.ones(span), "valid")) ** 2).sum(axis=1)
            best = int(distances.argmin())
            if (
                distance := distances[best]
                + (template is not self.known[-1]) * choices.SWITCHING_PENALTY * squared_step
            ) < least:
                left, right = distances[[best - 1, best + 1]] - distances[best] if 0 < best < 2 * shift else (1, 1)
                nearest, least = template, distance
                halves = 2 * (best - shift) + round((left - right) / (left + right or 1))

        if least <= choices.ALIKE_EIGHTHS / 8 * energy:
            self.miss_count = max(min(self.miss_count, choices.MOST_MISSES) - 2, 0)
        else:
            self.miss_count = (
                choices.MOST_MISSES
                if self.miss_count + 1 == choices.MOST_MISSES + choices.RETRY_BEATS
                else self.miss_count + 1
            )
            if self.miss_count > choices.MOST_MISSES:
                return
        if nearest is None or least > choices.NOVEL_EIGHTHS / 8 * energy:
            nearest = _Template(
                nearest.differences.copy() if nearest else np.zeros((layout.template_length, layout.leads))
            )
            halves -= halves % 2
        nearest.uses += 1
        self.known = [*(each for each in self.known if each is not nearest), nearest][-self.spec.templates :]
        self.phase = 2 * (start + layout.anchor - peak) - halves

    def next_block(self) -> tuple[Floats, Floats, float] | None:
        """The two stretches of the template whose mean predicts the block, and the gain of their update."""
        block, early, late = self.spec.layout.block, self.phase // 2, (self.phase + 1) // 2
        self.phase += 2 * block
        if not self.known or early + block >= self.spec.layout.template_length:
            return None
        template = self.known[-1]
        gain = 2.0 ** -min(math.floor(math.log2(template.uses)), c.SLOWEST_UPDATE_SHIFT)
        return template.differences[early : early + block], template.differences[late : late + block], gain


class _Lms:
    def __init__(self, inputs: int, step: float) -> None:
        self.weights, self._least_power = np.zeros(inputs), c.LEAST_POWER / FINEST_STEP**2 + step**2

    def adapt(self, inputs: Floats, error: float) -> None:
        power = 2.0 ** math.floor(math.log2(self._least_power + inputs @ inputs))
        self.weights += 2.0**-c.LOSSY_RATE_SHIFT * error * inputs / power


class _Lead:
    """One lead's wavelet, there and back, with the predictors and the quantiser between."""

    def __init__(self, spec: BeatcodecSpec, earlier_leads: int) -> None:
        lowpass, highpass, *synthesis = filter_bank(c.WAVELET)
        levels, self._step, self._previous = spec.layout.levels, spec.step, 0.0
        self._lead_in = FloatFir([0] * c.LEAD_IN + [1])
        self._analysis = [(FloatFir(lowpass), FloatFir(highpass)) for _ in range(levels)]
        self._waits = [FloatFir([0] * (c.HISTORY * ((1 << (levels - 1 - level)) - 1)) + [1]) for level in range(levels)]
        self._synthesis = [[FloatFir(taps) for taps in synthesis] for _ in range(levels)]
        self._across = [_Lms(earlier_leads, spec.step) for _ in range(2)]
        self._along, self._past = [_Lms(c.ORDER, spec.step) for _ in range(2)], np.zeros((2, c.ORDER))

    def round_trip(self, residual: Floats, earlier: Floats) -> tuple[Floats, Floats]:
        """The decoded residual of `DELAY_BLOCKS` ago, and this block's decoded coefficients for the later leads."""
        signal, bands = self._lead_in(residual), list[Floats]()
        for (lowpass, highpass), wait in zip(self._analysis, self._waits, strict=True):
            bands.insert(0, wait(highpass(signal)[1::2]))
            signal = lowpass(signal)[1::2]
        given = np.concatenate([signal - self._previous, *bands])
        decoded = self._quantised(given)
        for place in range(len(given) if earlier.size else 2):
            decoded[place] = self._predicted(given[place], place, earlier[place])
        self._previous += decoded[0]

        signal = np.array([self._previous])
        for filters in reversed(self._synthesis):
            smooth, detail = np.kron(signal, [1.0, 0]), np.kron(decoded[len(signal) : 2 * len(signal)], [1.0, 0])
            signal = filters[0](as_signal(smooth)) + filters[1](as_signal(detail))
        return signal, decoded

    def _quantised(self, error: Floats) -> Floats:
        steps = np.floor(np.abs(error) / self._step + c.ROUNDING_EIGHTHS / 8)
        return np.sign(error) * (steps + (steps > 0) * 2.0**-c.CENTROID_SHIFT) * self._step

    def _predicted(self, given: float, place: int, earlier: Floats) -> float:
        kind = min(place, 1)
        across = float(self._across[kind].weights @ earlier)
        expected = across + (float(self._along[kind].weights @ self._past[kind]) if place < 2 else 0)
        decoded = expected + float(self._quantised(np.array(given - expected)))
        self._across[kind].adapt(earlier, decoded - across)
        if place < 2:
            self._along[kind].adapt(self._past[kind], decoded - expected)
            self._past[kind] = [decoded - across, *self._past[kind, :-1]]
        return decoded


def _run(signal: Floats, peaks: list[int], spec: BeatcodecSpec) -> Floats:
    """The samples from one key frame to the next, less their first."""
    layout, block, margin = spec.layout, spec.layout.block, spec.lookback
    padded = np.pad(signal, ((margin, (c.DELAY_BLOCKS + 1) * block + spec.lookahead), (0, 0)), "edge")
    due = {max(math.ceil((peak - layout.anchor + layout.shift) / block), 0) * block: peak for peak in peaks}
    templates, leads = _Templates(spec), [_Lead(spec, number) for number in range(spec.leads)]
    kept = 1 - 2.0 ** -(layout.levels + c.LEAK_SHIFT_OVER_LEVELS)
    total, last_residual, decoded = np.zeros(spec.leads), np.zeros((1, spec.leads)), []
    waiting: deque[tuple[tuple[Floats, Floats, float] | None, Floats, Floats]] = deque()

    for start in range(0, len(signal) + c.DELAY_BLOCKS * block, block):
        if due.get(start, -1) >= start + spec.matching.half:
            templates.take_beat(padded[:, 0], margin + due[start], margin + start)
        place = templates.next_block()
        differences = (place[0] + place[1]) / 2 if place else np.zeros((block, spec.leads))
        prediction = np.array([total := kept * total + difference for difference in differences])
        waiting.append((place, differences, prediction))

        residual, coefficients = np.zeros((2, block, spec.leads))
        for number, lead in enumerate(leads):
            given = padded[margin + start :][:block, number] - prediction[:, number]
            residual[:, number], coefficients[:, number] = lead.round_trip(given, coefficients[:, :number])
        changes, last_residual = np.diff(residual, axis=0, prepend=last_residual), residual[-1:]

        if len(waiting) > c.DELAY_BLOCKS:
            place, differences, prediction = waiting.popleft()
            decoded.append(residual + prediction)
            if place:
                early, late, gain = place
                for n, wanted in enumerate(differences + changes):
                    half = gain / 2 * (wanted - (early[n] + late[n]) / 2)
                    early[n] += half
                    late[n] += half
    return np.concatenate(decoded)[: len(signal)]


def round_trip_float(samples: ArrayLike, spec: BeatcodecSpec | None = None) -> Floats:
    """The decoded signal as samples × leads, not rounded to codes. The step is fixed: there is no rate control."""
    spec, given = spec or BeatcodecSpec(), np.asarray(samples)
    signal = np.column_stack([as_signal(lead) for lead in (given.T if given.ndim == 2 else [given])])
    if signal.shape[1] != spec.leads:
        raise InputError(f"expected samples × {spec.leads} leads, got shape {given.shape}")
    if not spec.step:
        return signal
    events = FloatQrs(spec.qrs).process(signal[:, 0])
    peaks = events["position"][events["beat"]]
    for start in range(0, len(signal), spec.run_length):
        run = signal[start : start + spec.run_length]
        run[:] = _run(run - run[0], (peaks[peaks >= start] - start).tolist(), spec) + run[0]
    return signal
