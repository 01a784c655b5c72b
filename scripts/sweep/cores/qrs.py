"""Measuring the QRS detector."""

from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ecgrtl.golden.beats import Reference, has_reference, match_beats, read_reference
from ecgrtl.golden.detection import detect
from ecgrtl.golden.qrs import FixedQrs, FloatQrs, QrsSpec, stream_events
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.scripts.sweep.beat_meter import BeatMeter, score_measures, without_rate
from ecgrtl.scripts.sweep.meter import Measures, Objective, saturation_counts

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

_WORD_SETTINGS = "input_bits", "data_bits", "data_frac", "energy_bits", "level_frac", "rounding", "overflow"


class QrsMeter(BeatMeter[QrsSpec]):
    spec_type = QrsSpec
    default_vary: ClassVar = {"data_bits": "6:16"}
    cost = Objective("word_bits", "input + band-pass + energy + level bits", higher_is_better=False)
    goals = ("f1",)
    shown = ("word_bits", "se", "ppv", "fn", "fp", "f1", "worst_f1", "worst_record", "saturations")
    definitions = (
        "se and ppv (+P) are gross percentages, for a match within 150 ms of the .atr annotations or, for a record "
        "without them, of the float model's beats. fn counts missed beats and fp false ones."
    )

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._signal = lead.samples(lead.needed_bits)
        self._annotated = read_reference(lead.record) if has_reference(lead.record) else None
        self._float_beats = lru_cache(8)(lambda spec: _positions(FloatQrs(spec), self._signal))

    @classmethod
    def word_lengths(cls, spec: QrsSpec) -> dict[str, int]:
        return {"data_bits": spec.data_bits, "level_frac": spec.level_frac}

    @classmethod
    def wide(cls, spec: QrsSpec) -> QrsSpec:
        return spec.replace(data_bits=spec.setting("data_bits").high, data_frac=None, energy_bits=None)

    def measure(self, spec: QrsSpec) -> Measures:
        exact = self._float_beats(
            QrsSpec.from_dict({k: v for k, v in spec.changes().items() if k not in _WORD_SETTINGS})
        )
        reference = Reference(exact, np.full(len(exact), "N")) if self._annotated is None else self._annotated
        model, fs = FixedQrs(spec), self.lead.record.fs
        found = _positions(model, self._signal >> self.lead.shift(spec.input_bits))
        words = spec.input_format, spec.band_format, spec.energy_point.target, spec.level_format
        return {
            "word_bits": float(sum(word.bits for word in words)),
            **score_measures(match_beats(reference, found, fs).score),
            **score_measures(match_beats(reference, exact, fs).score, "float_"),
            **saturation_counts(model.saturations),
        }

    def example(self, spec: QrsSpec, label: str) -> "Plot":
        from ecgrtl.scripts.report.detection import SECONDS, draw_energy, draw_signal
        from ecgrtl.scripts.report.plots import new_plot

        record = self.lead.record
        detection = detect(record.head(round(2 * SECONDS * record.fs)), without_rate(spec))
        with new_plot(f"The start of {record.name}, at {label}.", 2, height=2.2, name="example") as (
            plot,
            (signal, energy),
        ):
            draw_signal(signal, detection, 0)
            draw_energy(energy, detection.feed, 0)
        return plot


def _positions(model: FixedQrs | FloatQrs, signal: Ints) -> Ints:
    events = np.concatenate(list(stream_events(model, [signal])))
    return events["position"][events["beat"]]


METER = QrsMeter
