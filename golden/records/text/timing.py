"""The rate that a column of times implies, and the samples that it shows to be missing."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.text.cells import SECONDS_PER_DAY
from ecgrtl.golden.support.arrays import Bools, Floats, Ints
from ecgrtl.golden.support.errors import InputError

_USUAL_RATES_HZ = (100, 125, 128, 130, 200, 250, 256, 257, 300, 360, 400, 500, 512, 1000, 1024, 2000, 2048)
_LIKELY_RATES_HZ = (25, 25_000)  # A thousand to one, so that only one unit of time can fit.
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}

#: Times stamped on arrival may stray from an even spacing by this many samples, and by this share of a short table.
_MAX_JITTER_SAMPLES, _MAX_JITTER_SHARE = 100, 0.05
#: A jump that would leave the table almost all gaps is a fault in the times.
_MAX_LENGTH_PER_ROW = 100

#: A step that is off the median by under this share of it is jitter. A longer one is a gap.
_JITTER_SHARE = 0.25
#: A step of this many usual ones is nearer to two than to one. Times whose median step is within this many of their
#: last digits are so coarse that rounding alone makes some steps double.
_NEARER_TO_TWO = 1.5
#: Dropouts are rare. If more steps than this are double, and the times are that coarse, they are rounding.
_MOST_DOUBLE_STEPS = 0.02
#: Steps that are out of the ordinary count as a pattern, and not as accidents, above this share.
_PATTERN_SHARE = 0.01
#: A table in which more steps than this are gaps has no usual step.
_MOST_GAPS = 0.5

#: A wait between packets is this many median steps, which is beyond what rounding gives.
_WAIT_STEPS = 1.6
#: Times whose mean step is within this factor of the stated period have no room for gaps; crystals differ by less.
_CLOCK_TOLERANCE = 1.002
#: A step shorter than this share of the period makes up for a wait. The share is lower if there may be gaps too.
_HURRIED, _HURRIED_AMONG_GAPS = 0.9, 0.6

#: A counter or a clock has wrapped if it falls by this share of its cycle. A clock's steps are far smaller.
_COUNTER_FALL, _CLOCK_FALL = 0.75, 0.9
#: The shortest cycle of a counter that is seen to wrap again and again, and of one only known by a power of two.
_SHORTEST_CYCLE, _SHORTEST_BINARY_CYCLE = 8, 16
#: So many times, spread over the table, show how many digits they all have.
_JUDGED_TIMES = 4096


class UnevenTimes(InputError):
    """The times are in order, but give no one rate."""


@dataclass(frozen=True)
class Timing:
    period: float  #: In the column's own unit.
    uncertainty: float  #: How far from the truth the period may be, as a fraction of it.
    positions: Ints | None = None  #: Each row's sample number, where rows are missing.

    def rate(self, seconds: float) -> float:
        """The roundest rate that the times allow, since they were themselves rounded."""
        rate = 1 / (self.period * seconds)
        usual = min(_USUAL_RATES_HZ, key=lambda each: abs(each - rate))
        shortest_first = (float(f"{rate:.{digits}g}") for digits in range(2, 13))
        return float(
            next((each for each in (usual, *shortest_first) if abs(each / rate - 1) <= self.uncertainty), rate)
        )

    def likely_seconds(self, path: Path) -> float | None:
        """The unit of a column that does not give one: the only one that yields a rate fit for an ECG."""
        if self.period == 1:
            return None  # Milliseconds at 1 kHz, or just a count.
        for seconds, name in _UNITS.items():
            if _LIKELY_RATES_HZ[0] <= 1 / (self.period * seconds) < _LIKELY_RATES_HZ[1]:
                if seconds != 1:
                    note(path, f"its times have no unit; as {name} they give {self.rate(seconds):g} Hz")
                return seconds
        return None


def fill_times(times: Floats, known: Ints, rows: int) -> Floats:
    """A time for every row, from those of the `known` rows. Some recorders stamp only each packet's first sample."""
    counts = np.diff(known)
    periods = np.diff(times) / counts
    usual = float(np.median(periods))
    # The samples of a packet keep their spacing if the next packet is lost, so that the gap still shows.
    periods = np.append(np.where(periods > _NEARER_TO_TWO * usual, usual, periods), usual)
    every = np.arange(rows)
    packet = np.maximum(np.searchsorted(known, every, "right") - 1, 0)
    return times[packet] - times[0] + (every - known[packet]) * periods[packet]


def unwrap_counter(counts: Floats) -> Floats:
    """Sample numbers that run on where a counter of a few bits has started again."""
    cycle = counts.max() - counts.min() + 1
    wraps = np.count_nonzero(np.diff(counts) == 1 - cycle) >= 2 and cycle >= _SHORTEST_CYCLE
    if not wraps:
        cycle = counts.max() + 1
        wraps = counts.min() >= 0 and _SHORTEST_BINARY_CYCLE <= cycle <= 1 << 32 and np.log2(cycle).is_integer()
    return np.unwrap(counts, period=cycle, discont=_COUNTER_FALL * cycle) if wraps else counts


def unwrap_clock(seconds: Floats) -> Floats:
    """Times of day that run on through midnight, or through the hour where they show only minutes."""
    steps = np.diff(seconds)
    for cycle in (SECONDS_PER_DAY, 3600):
        steps[(steps < -_CLOCK_FALL * cycle) & (steps >= -cycle)] += cycle
    return np.concatenate([[0], np.cumsum(steps)])


def _resolution(times: Floats, noise: float) -> float:
    """The worth of the last digit that the times are written with."""
    sample = times[:: max(len(times) // _JUDGED_TIMES, 1) | 1]
    for places in range(10):
        if np.abs(sample - np.round(sample, places)).max() <= noise:
            return max(10.0**-places, noise)
    return noise


def are_arrival_times(times: Floats, fs: float, seconds: float | None) -> bool:
    """Whether times come in bursts, as a receiver stamps packets, and not from the clock that took the samples.

    After a gap the next row follows a whole period later, whereas a late packet is made up for by shorter steps.

    Args:
        fs: The rate that is stated.
        seconds: The unit of the times, if it is known.
    """
    steps = np.diff(times)
    median, mean = float(np.median(steps)), float(steps.mean())
    is_out_of_order = steps.min() < -_MAX_JITTER_SAMPLES * mean or np.count_nonzero(steps < 0) == 1
    if not mean > 0 or is_out_of_order or np.count_nonzero(steps > _WAIT_STEPS * median) < 2:
        return False
    periods = [1 / (fs * unit) for unit in ([seconds] if seconds else _UNITS)]
    period = min(periods, key=lambda each: abs(math.log(each / mean)))
    leaves_no_room_for_gaps = mean < _CLOCK_TOLERANCE * period
    return bool(
        np.mean(steps < (_HURRIED if leaves_no_room_for_gaps else _HURRIED_AMONG_GAPS) * period) > _PATTERN_SHARE
    )


def _gaps(steps: Floats, resolution: float, noise: float) -> Bools | None:
    """Which steps are gaps, or None if the others are not even."""
    median = float(np.sort(steps)[(len(steps) - 1) // 2])
    is_coarse, repeats = median <= _NEARER_TO_TWO * resolution, bool((steps == 0).any())
    slack = _JITTER_SHARE * median
    if is_coarse and np.mean(np.isclose(steps, 2 * median)) > _MOST_DOUBLE_STEPS:
        slack = resolution + noise
    elif repeats or not is_coarse:
        slack = max(slack, resolution + noise)
    gaps = steps > median + slack
    period = float(steps[~gaps].mean())
    if not period > 0 or (steps < median - slack).any() or gaps.mean() > _MOST_GAPS:
        return None
    if repeats and (period > resolution or math.isclose(period, resolution, rel_tol=_PATTERN_SHARE)):
        return None  # Rounding repeats a time only if samples are closer together than its last digit.
    are_waits = gaps.mean() > _PATTERN_SHARE and steps.mean() > _NEARER_TO_TWO * period  # As between packets.
    return None if are_waits else gaps


def _fit(times: Floats, positions: Ints, breaks: Bools) -> tuple[float, float, float]:
    """The period, the furthest that a time strays from it, and the mean span that it was measured over.

    Args:
        breaks: The steps after which the times may have another phase.
    """
    firsts, lasts = np.flatnonzero(np.append(True, breaks)), np.flatnonzero(np.append(breaks, True))
    span = float((times[lasts] - times[firsts]).sum())
    period = span / float((positions[lasts] - positions[firsts]).sum())
    offsets = times - positions * period
    return period, float(np.abs(offsets - np.repeat(offsets[firsts], lasts - firsts + 1)).max()), span / len(firsts)


def find_timing(path: Path, times: Floats) -> Timing:
    """Find the period and the gaps of two or more times, which may be rounded, jittery, or have rows missing."""
    noise = max(4 * float(np.spacing(np.abs(times).max())), 1e-10)  # What floating point alone may have changed.
    times = times - times[0]
    steps, resolution = np.diff(times), _resolution(times, noise)
    if (steps < 0).any():
        row = np.flatnonzero(steps < 0)[0] + 2
        raise InputError(
            f"{path}: the time goes backwards at row {row} of the samples; sort the rows, or split the file"
        )
    if times[-1] <= noise:
        raise UnevenTimes(f"{path}: its times never advance, so they give no rate; give it with --fs")

    gaps, counts = _gaps(steps, resolution, noise), np.ones(len(steps))
    if gaps is not None:
        counts[gaps] = np.maximum(np.rint(steps[gaps] / steps[~gaps].mean()), 1)
    if counts.sum() > _MAX_LENGTH_PER_ROW * len(times):
        row = counts.argmax() + 2
        raise InputError(f"{path}: the time leaps at row {row} of the samples; correct it, or split the file there")

    positions = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    period, stray, span = _fit(times, positions, np.zeros(len(steps), bool))
    if gaps is not None and gaps.any():
        # A recorder that resumes off its old grid pulls the overall period away. The stretches between gaps do not.
        between = _fit(times, positions, gaps)
        period, stray, span = between if stray > 2 * between[1] + resolution else (period, stray, span)
    if stray > resolution + period * min(_MAX_JITTER_SAMPLES, max(_MAX_JITTER_SHARE * len(times), 1)):
        raise UnevenTimes(
            f"{path}: its times are not evenly spaced; resample it, or give --fs to take the rows as even"
        )
    if gaps is None:
        note(path, f"its times stray by up to {stray / period:.2g} samples; the rows are taken as evenly spaced")
    return Timing(period, (2 * stray + noise) / span, positions if positions[-1] >= len(times) else None)
