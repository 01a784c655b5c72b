"""Measuring the rhythm rules."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.beats import Reference, has_reference, match_beats, read_reference
from ecgrtl.golden.detection import detect
from ecgrtl.golden.detection.feed import Feed
from ecgrtl.golden.qrs import FixedQrs, stream_events
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.rhythm import VENTRICULAR, FixedRhythm, FloatRhythm, RhythmSpec
from ecgrtl.golden.rhythm.outcomes import NOT_BEATS
from ecgrtl.golden.support.arrays import Bools
from ecgrtl.scripts.sweep.beat_meter import BeatMeter, score_measures, without_rate
from ecgrtl.scripts.sweep.meter import Measures, Objective

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot


class RhythmMeter(BeatMeter[RhythmSpec]):
    spec_type = RhythmSpec
    default_vary: ClassVar = {"border_frac": "1:8"}
    cost = Objective("border_bits", "fraction bits of the borders", higher_is_better=False)
    shown = ("se", "ppv", "fn", "fp", "f1", "worst_f1", "worst_record")
    definitions = (
        "se and ppv (+P) are gross percentages for ventricular beats, with the default detector in front. The "
        "reference is the .atr annotations or, for a record without them, the float model's labels."
    )

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        feed = Feed.of(lead.record, {})
        self._events = np.concatenate(list(stream_events(FixedQrs(feed.qrs), feed.chunks())))
        self._positions = feed.in_record_samples(self._events["position"][self._events["beat"]])
        self._annotated = read_reference(lead.record) if has_reference(lead.record) else None

    def measure(self, spec: RhythmSpec) -> Measures:
        exact, rough = self._ventricular(FloatRhythm(spec)), self._ventricular(FixedRhythm(spec))
        reference = (
            Reference(self._positions, np.where(exact, "V", "N")) if self._annotated is None else self._annotated
        )
        matching = match_beats(reference, self._positions, self.lead.record.fs)
        return {
            "border_bits": float(spec.border_frac),
            **score_measures(matching.ventricular_score(rough)),
            **score_measures(matching.ventricular_score(exact), "float_"),
        }

    def example(self, spec: RhythmSpec, label: str) -> "Plot":
        from ecgrtl.scripts.report.detection import detection_plot
        from ecgrtl.scripts.report.plots import Plot

        plot = detection_plot(detect(self.lead.record, without_rate(spec)))
        return Plot(plot.figure, f"Beats of {self.lead.record.name}, at {label}.")

    def _ventricular(self, model: FixedRhythm | FloatRhythm) -> Bools:
        outcomes = np.concatenate([model.process(self._events), model.finish()])["outcome"]
        return np.isin(outcomes[~np.isin(outcomes, NOT_BEATS)], VENTRICULAR)


METER = RhythmMeter
