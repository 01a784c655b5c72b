"""The detector and the rhythm rules, run over one recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgrtl.golden.detection.feed import Feed
from ecgrtl.golden.qrs import FixedQrs, stream_events
from ecgrtl.golden.records import Record
from ecgrtl.golden.rhythm import FixedRhythm, Outcome
from ecgrtl.golden.rhythm.outcomes import Labels


@dataclass(frozen=True, eq=False)
class Detection:
    """What the two cores say of a record. Times are in the record's samples."""

    feed: Feed
    labels: Labels  #: Beats and asystoles, as `ecgrtl.golden.rhythm.LABEL`.

    @property
    def record(self) -> Record:
        return self.feed.lead.record

    @cached_property
    def beats(self) -> Labels:
        """One label for each beat that the detector found."""
        return self.labels[self.labels["outcome"] != Outcome.ASYSTOLE]

    @property
    def counts(self) -> dict[str, int]:
        """How often each outcome came."""
        counts = np.bincount(self.labels["outcome"], minlength=len(Outcome))
        return {outcome.name.lower(): int(counts[outcome]) for outcome in Outcome}

    @property
    def asystoles(self) -> list[float]:
        """The second at which each pause began."""
        alarms = self.labels[self.labels["outcome"] == Outcome.ASYSTOLE]
        return ((alarms["position"] - alarms["rr"]) / self.record.fs).tolist()


def detect(record: Record, settings: Mapping[str, object] | None = None) -> Detection:
    """Run the fixed-point models over the ECG, a chunk at a time. Only the labels are kept.

    Args:
        settings: Any of the `qrs` and `rhythm` cores' settings.
    """
    feed = Feed.of(record, settings or {})
    rules = FixedRhythm(feed.rhythm)
    pieces = [rules.process(events) for events in stream_events(FixedQrs(feed.qrs), feed.chunks())]
    labels = np.concatenate([*pieces, rules.finish()])
    for name in ("position", "rr", "width"):
        labels[name] = feed.in_record_samples(labels[name])
    return Detection(feed, labels)
