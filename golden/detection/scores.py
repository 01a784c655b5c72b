"""A detection against the record's annotations, and totals over records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ecgrtl.golden.beats import Matching, Score, has_reference, match_beats, read_reference
from ecgrtl.golden.beats.mitdb import SPLITS
from ecgrtl.golden.beats.reference import read_widths
from ecgrtl.golden.detection.detection import Detection
from ecgrtl.golden.detection.peers import PEERS, peer_beats
from ecgrtl.golden.rhythm import VENTRICULAR, Outcome
from ecgrtl.golden.support.arrays import Floats

OURS = "ecgrtl"


def _spread(name: str, errors: Floats) -> dict[str, float]:
    known = len(errors) > 0
    return {
        f"{name}_mean_ms": float(errors.mean()) if known else math.nan,
        f"{name}_sd_ms": float(errors.std()) if known else math.nan,
    }


@dataclass(frozen=True, eq=False)
class Scorecard:
    """The scores of one record, or of several. Each part is there only if annotations allow it."""

    name: str
    beats: dict[str, tuple[Score, Floats]]  #: By detector, with its timing errors in milliseconds.
    ectopic: dict[str, Score]  #: Of the ventricular beats, and of the supraventricular ones.
    width_errors_ms: Floats

    @classmethod
    def of(cls, detection: Detection, peers: bool = False, learning_s: float = 0) -> Self:
        record, found = detection.record, detection.beats
        matchings: dict[str, Matching] = {}
        ectopic, width_errors = {}, np.empty(0)
        if has_reference(record):
            reference = read_reference(record)
            others = {name: peer_beats(name, detection.feed.lead) for name in PEERS if peers}
            for name, positions in {OURS: found["position"], **others}.items():
                matchings[name] = match_beats(reference, positions, record.fs, learning_s=learning_s)
            ours, verdicts = matchings[OURS], detection.beat_verdicts
            ectopic = {
                "ventricular": ours.ventricular_score(np.isin(verdicts, [*VENTRICULAR, Outcome.VENTRICULAR])),
                "supraventricular": ours.supraventricular_score(verdicts == Outcome.PREMATURE),
            }
        if has_reference(record, "q1c"):
            marked, widths = read_widths(record)
            partners = match_beats(marked, found["position"], record.fs).partners
            width_errors = (found["width"][partners >= 0] - widths[partners[partners >= 0]]) * (1000 / record.fs)
        beats = {name: (matching.score, matching.errors_ms) for name, matching in matchings.items()}
        return cls(record.name, beats, ectopic, width_errors)

    @classmethod
    def total(cls, name: str, cards: Sequence[Self]) -> Self:
        """Gross totals."""
        scored, beats = [card for card in cards if card.beats], {}
        for detector in scored[0].beats if scored else ():
            scores, errors = zip(*(card.beats[detector] for card in scored), strict=True)
            beats[detector] = sum(scores, Score()), np.concatenate(errors)
        kinds = scored[0].ectopic if scored else ()
        ectopic = {kind: sum((card.ectopic[kind] for card in scored), Score()) for kind in kinds}
        return cls(name, beats, ectopic, np.concatenate([card.width_errors_ms for card in cards]))

    def to_dict(self) -> dict[str, Any]:
        scores = {name: score.to_dict() | _spread("timing", errors) for name, (score, errors) in self.beats.items()}
        result: dict[str, Any] = scores.pop(OURS, {})
        result |= {kind: score.to_dict() for kind, score in self.ectopic.items()}
        if len(self.width_errors_ms):
            result["width"] = {"beats": len(self.width_errors_ms), **_spread("error", self.width_errors_ms)}
        return result | ({"others": scores} if scores else {})


def totals(cards: Sequence[Scorecard]) -> list[Scorecard]:
    """Total the scores over each half of mitdb that is there whole, and over all the records."""
    named = {card.name: card for card in cards}
    groups = {half: [named[name] for name in names] for half, names in SPLITS.items() if named.keys() >= set(names)}
    return [Scorecard.total(name, members) for name, members in {**groups, "total": cards}.items()]
