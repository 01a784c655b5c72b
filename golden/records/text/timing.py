"""The rate that a column of times implies, and the samples that it shows to be missing."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.text.cells import SECONDS_PER_DAY
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError

_USUAL_RATES_HZ = (100, 125, 128, 130, 200, 250, 256, 257, 300, 360, 400, 500, 512, 1000, 1024, 2000, 2048)
_LIKELY_RATES_HZ = (25, 25_000)  # A thousand to one, so that only one unit of time can fit.
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}

#: Times stamped on arrival may stray from an even spacing by this many samples.
_MAX_JITTER_SAMPLES = 100
#: A jump that would leave the table almost all gaps is a fault in the times.
_MAX_LENGTH_PER_ROW = 100


class UnevenTimes(InputError):
    """The times are in order, but give no one rate."""


@dataclass(frozen=True)
class Timing:
    period: float  #: In the column's own unit.
    doubt: float  #: How far from the truth the period may be, as a fraction of it.
    positions: Ints | None = None  #: Each row's sample number, where rows are missing.

    def rate(self, seconds: float) -> float:
        """The roundest rate that the times allow, since they were themselves rounded."""
        rate = 1 / (self.period * seconds)
        usual = min(_USUAL_RATES_HZ, key=lambda each: abs(each - rate))
        shortest_first = (float(f"{rate:.{digits}g}") for digits in range(2, 13))
        return float(next((each for each in (usual, *shortest_first) if abs(each / rate - 1) <= self.doubt), rate))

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
    every = np.arange(rows)
    beyond = every - every.clip(known[0], known[-1])
    return np.interp(every, known, times - times[0]) + beyond * (times[-1] - times[0]) / (known[-1] - known[0])


def unwrap_counter(counts: Floats) -> Floats:
    """Sample numbers that run on where a counter of a few bits has started again."""
    cycle = counts.max() - counts.min() + 1
    if (
        np.count_nonzero(np.diff(counts) == 1 - cycle) >= 2 and cycle >= 8
    ):  # Again and again, from its end to its start.
        return np.unwrap(counts, period=cycle, discont=0.75 * cycle)
    cycle = counts.max() + 1
    wraps = counts.min() >= 0 and 16 <= cycle <= 1 << 32 and np.log2(cycle).is_integer()
    return np.unwrap(counts, period=cycle, discont=0.75 * cycle) if wraps else counts


def unwrap_clock(seconds: Floats) -> Floats:
    """Times of day that run on through midnight, or through the hour where they show only minutes."""
    steps = np.diff(seconds)
    for cycle in (SECONDS_PER_DAY, 3600):
        steps[(steps < -0.9 * cycle) & (steps >= -cycle)] += cycle
    return np.concatenate([[0], np.cumsum(steps)])


def _resolution(times: Floats, noise: float) -> float:
    """The worth of the last digit that the times are written with."""
    sample = times[:: max(len(times) // 4096, 1) | 1]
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
    if not mean > 0 or is_out_of_order or np.count_nonzero(steps > 1.6 * median) < 2:
        return False
    periods = [1 / (fs * unit) for unit in ([seconds] if seconds else _UNITS)]
    period = min(periods, key=lambda each: abs(math.log(each / mean)))
    leaves_no_room_for_gaps = mean < 1.002 * period
    return bool(np.mean(steps < (0.9 if leaves_no_room_for_gaps else 0.6) * period) > 0.01)


def find_timing(path: Path, times: Floats) -> Timing:
    """From two or more times, which may be rounded, jittery, or have rows missing."""
    noise = max(4 * float(np.spacing(np.abs(times).max())), 1e-10)
    times = times - times[0]
    steps, resolution = np.diff(times), _resolution(times, noise)
    if (steps < 0).any():
        row = np.flatnonzero(steps < 0)[0] + 2
        raise InputError(
            f"{path}: the time goes backwards at row {row} of the samples; sort the rows, or split the file"
        )
    if times[-1] <= noise:
        raise UnevenTimes(f"{path}: its times never advance, so they give no rate; give it with --fs")

    median = float(np.sort(steps)[(len(steps) - 1) // 2])
    slack = max(resolution + noise, median / 4) if median > 1.5 * resolution or (steps == 0).any() else median / 4
    if median <= 1.5 * resolution and np.mean(np.isclose(steps, 2 * median)) > 0.02:
        slack = resolution + noise  # Times rounded to nearly a sample's length, rather than a gap every few rows.
    jumps = steps > median + slack
    period = float(steps[~jumps].mean())
    even = period > 0 and (steps >= median - slack).all() and jumps.mean() <= 0.5
    if even and period > resolution * 0.99 and (steps == 0).any():
        even = False
    if even and jumps.mean() > 0.01 and steps.mean() > 1.5 * period:
        even = False  # So many gaps, with a third of the time in them, are the pauses between packets.
    counts = np.where(jumps, np.maximum(np.rint(steps / period), 1), 1) if even else np.ones(len(steps))
    if counts.sum() > _MAX_LENGTH_PER_ROW * len(times):
        row = counts.argmax() + 2
        raise InputError(f"{path}: the time leaps at row {row} of the samples; correct it, or split the file there")

    positions = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    period = float(times[-1] / positions[-1])
    stray = float(np.abs(times - positions * period).max())
    if stray > resolution + period * min(_MAX_JITTER_SAMPLES, max(len(times) / 20, 1)):
        raise UnevenTimes(
            f"{path}: its times are not evenly spaced; resample it, or give --fs to take the rows as even"
        )
    if not even:
        note(path, f"its times stray by up to {stray / period:.2g} samples; the rows are taken as evenly spaced")
    return Timing(period, (2 * stray + noise) / times[-1], positions if positions[-1] >= len(times) else None)
