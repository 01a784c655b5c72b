"""A picture of the detector at work."""

from typing import Any

import numpy as np

from ecgrtl.golden.detection.detection import Detection
from ecgrtl.golden.detection.feed import Feed
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.qrs.fixed_model import Trace
from ecgrtl.golden.rhythm import VENTRICULAR, Outcome
from ecgrtl.golden.rhythm.outcomes import Labels
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Plot, new_plot

SECONDS = 10
_MAX_MAP_POINTS = 5000

_GROUPS = {
    "normal": (BLUE, (Outcome.NORMAL, Outcome.LEARNING, Outcome.TACHYCARDIA)),
    "premature": (SKY, (Outcome.PREMATURE,)),
    "ventricular": (RED, VENTRICULAR),
    "fusion": (ORANGE, (Outcome.FUSION,)),
    "late": (GREEN, (Outcome.ESCAPE, Outcome.BRADYCARDIA, Outcome.DROPPED)),
    "rejected": (PURPLE, (Outcome.REJECTED,)),
}


def _trace(feed: Feed, start: float) -> Trace:
    """Run the detector up to the plot, and return its trace from a little before `start` to a little past the end."""
    first, last = (max(round(second * feed.qrs.fs), 0) for second in (start - 1, start + SECONDS + 1))
    model, seen = FixedQrs(feed.qrs), 0
    shown: list[Ints] = [np.empty(0, np.int64)]
    for chunk in feed.chunks():
        before = max(first - seen, 0)
        model.process(chunk[:before])
        shown.append(chunk[before : last - seen])
        if (seen := seen + len(chunk)) >= last:
            break
    return model.trace(np.concatenate(shown))


def _scatter(axes: Any, beats: Labels, x: Any, y: Any, size: float) -> None:
    for name, (colour, outcomes) in _GROUPS.items():
        if (chosen := np.isin(beats["outcome"], outcomes)).any():
            axes.scatter(x[chosen], y[chosen], size, colour, label=name, linewidths=0, zorder=3)


def draw_signal(axes: Any, detection: Detection, start: float) -> None:
    record, beats = detection.record, detection.beats
    first = round(start * record.fs)
    values = record.leads[0].physical(record.read(first, first + round(SECONDS * record.fs))[:, 0])
    beats = beats[(beats["position"] >= first) & (beats["position"] < first + len(values))]
    axes.plot((first + np.arange(len(values))) / record.fs, values, color="black", linewidth=0.7)
    _scatter(axes, beats, beats["position"] / record.fs, values[beats["position"] - first], 30)
    title = f"{record.name}, lead {record.leads[0].name}"
    axes.set(title=title, ylabel=record.leads[0].unit, xlim=(start, start + SECONDS))


def draw_energy(axes: Any, feed: Feed, start: float) -> None:
    trace, fs = _trace(feed, start), feed.qrs.fs
    settled = trace.level_positions >= feed.qrs.lengths.smoothing // 2
    axes.plot(trace.level_positions[settled] / fs, trace.levels[settled], color=GREY, linewidth=0.9, label="energy")
    axes.step(trace.peak_positions / fs, trace.thresholds, where="mid", color=RED, linewidth=1, label="threshold")
    axes.set(title="Smoothed Teager energy", xlabel="seconds", ylabel="dB", xlim=(start, start + SECONDS))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)


def _draw_map(axes: Any, detection: Detection) -> None:
    beats = detection.beats[detection.beats["rr"] > 0]
    beats = beats[:: len(beats) // _MAX_MAP_POINTS + 1]
    rr, width = (beats[name] * (1000 / detection.record.fs) for name in ("rr", "width"))
    _scatter(axes, beats, rr, width, 9)
    if (normal := beats["outcome"] == Outcome.NORMAL).any():
        borders, centre = detection.feed.rhythm.borders, np.median(rr[normal])
        wide, at = borders.wide * np.median(width[normal]), np.multiply(borders[:-1], centre)
        style = {"colors": GREY, "linestyles": "--", "linewidths": 0.8}
        bottom, top = 0.9 * width.min(), 1.05 * max(width.max(), wide)
        axes.vlines(at, [wide, wide, bottom, bottom, bottom], [top, top, wide, top, top], **style)
        axes.hlines(wide, 0, borders.late * centre, **style)
        axes.set_xlim(0, min(axes.get_xlim()[1], 3 * centre))
    title = "The whole record. Borders are drawn round the median normal beat; in the core they follow the rhythm"
    axes.set(title=title, xlabel="RR interval (ms)", ylabel="QRS width (ms)")
    if len(beats):
        axes.legend(markerscale=2, loc="upper right", frameon=True)


def detection_plot(detection: Detection, start: float = 0) -> Plot:
    """Ten seconds of signal, energy, threshold and beats, above the map of all the beats."""
    record = detection.record
    if not 0 <= start <= (duration := record.length / record.fs):
        raise InputError(f"the plot cannot start at {start:g} s, for {record.name} lasts {duration:g} s")
    caption = f"Beats of {record.name}."
    with new_plot(caption, 3, height=2.5, height_ratios=(1, 1, 1.5)) as (plot, (signal, energy, beat_map)):
        draw_signal(signal, detection, start)
        draw_energy(energy, detection.feed, start)
        _draw_map(beat_map, detection)
    return plot
