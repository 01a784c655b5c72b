"""The frames of a core between two resets, decoded and placed in time.

A frame states its number and its length, but not its position. So after frames that were lost, the position is first
assumed, and then checked by finding the monitor's reported beats in the decoded signal.
"""

from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.blocks.framing import Frame
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.ecgz.scheme import scheme_for
from ecgrtl.golden.monitor.link import OVERRUN, Report
from ecgrtl.golden.monitor.resets import POSITIONS, unwrapped
from ecgrtl.golden.qrs import QrsSpec, detect_beats
from ecgrtl.golden.records.record import MISSING, Source
from ecgrtl.golden.records.spliced import Piece
from ecgrtl.golden.records.stored_array import Spool
from ecgrtl.golden.rhythm.outcomes import LABEL, NOT_BEATS, Labels, Outcome
from ecgrtl.golden.support.arrays import Ints

#: A stretch is placed by the beats in this much of its start. Compression may move each by up to `_TOLERANCE_MS`.
_MATCHED_SECONDS, _TOLERANCE_MS = 60, 6
#: A position is believed if this many of those beats, and this share of them, then lie on reported ones. Any other
#: position with `_RIVAL_SHARE` as many is just as likely, as happens when the rhythm is perfectly even.
_FEWEST_MATCHES, _LEAST_SHARE, _RIVAL_SHARE = 3, 0.4, 0.8


@dataclass
class _Stretch:
    """Frames that were decoded one after the other."""

    lost: int  #: Frames that were never seen, since the stretch before or the reset.
    skipped: int  #: Samples in the frames there that were seen, but could not be decoded.
    offset: int  #: Of its first sample, among all that were decoded.
    length: int = 0


def _matched_start(found: Ints, reported: Ints, possible: range, assumed: int, tolerance: int) -> int | None:
    """The start at which the beats `found` in a stretch lie on those `reported`. None if no one start stands out."""
    if len(found) < _FEWEST_MATCHES:
        return None
    low, high = possible.start - tolerance, possible.stop + tolerance
    near = reported[slice(*np.searchsorted(reported, [low, high + found[-1]]))]
    votes = np.sort(np.subtract.outer(near, found).ravel())
    starts, exact = np.unique(votes[(votes >= possible.start) & (votes < possible.stop)], return_counts=True)
    support = np.searchsorted(votes, starts + tolerance, "right") - np.searchsorted(votes, starts - tolerance)
    if support.max(initial=0) < max(_FEWEST_MATCHES, _LEAST_SHARE * len(found)):
        return None
    likely = support >= _RIVAL_SHARE * support.max()
    starts, exact = starts[likely], exact[likely]
    if np.abs(starts - assumed).min() <= tolerance:
        return assumed
    return int(starts[exact.argmax()]) if np.ptp(starts) <= 4 * tolerance else None


class Timeline:
    """Takes the frames, in order, and the reports of one core from one reset. Samples go to a shared `Spool`."""

    def __init__(self, spec: CodecSpec | BeatcodecSpec, spool: Spool) -> None:
        self._frame_length, self._spool, self.leads = spec.frame_length, spool, getattr(spec, "leads", 1)
        self._decoder = scheme_for(spec).decoder(self.leads, strict=True)
        self._stretches: list[_Stretch] = []
        self._reports = array("q")
        self._lengths = Counter[int]()
        self._next_index = self._lost = self._skipped = 0
        self.undecoded = 0  #: Frames that were intact, but came after a lost one or do not fit the spec.
        self.unplaced = 0  #: Once placed: the lost frames whose lengths had to be assumed.

    @property
    def is_empty(self) -> bool:
        return not self._stretches

    @property
    def usual_length(self) -> int:
        """The length of a frame: the spec's if any is so long, or else the commonest."""
        if self._frame_length in self._lengths:
            return self._frame_length
        return max(self._lengths, key=lambda length: (self._lengths[length], length))

    def take(self, message: Frame | Report) -> None:
        if isinstance(message, Report):
            self._reports.extend(message)
            return
        self._lost, self._next_index = self._lost + message.index - self._next_index, message.index + 1
        self._lengths[message.count] += 1
        follows = bool(self._stretches) and not self._lost and not self._skipped
        if (samples := self._decoder(message.body, message.count, follows)) is None:
            self.undecoded, self._skipped = self.undecoded + 1, self._skipped + message.count
            return
        if not follows:
            self._stretches.append(_Stretch(self._lost, self._skipped, self._spool.rows))
            self._lost = self._skipped = 0
        samples = samples.reshape(message.count, self.leads)
        self._spool.append(samples if message.missing is None else np.where(message.missing, MISSING, samples))
        self._stretches[-1].length += message.count

    def reports(self) -> tuple[Labels, Ints]:
        """The labels, and a row for each overrun with its position and count. Both are in order, with no repeats."""
        rows = np.frombuffer(self._reports, np.int64).reshape(-1, len(Report._fields))
        rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
        reports = rows[np.argsort(rows[:, 0], kind="stable")].view(LABEL)[:, 0]
        if len(reports) and self._stretches:  # The frames count on for longer than the positions do.
            first, assumed = int(reports["position"][0]), self._stretches[0].lost * self.usual_length
            reports["position"] += max(unwrapped(first, assumed, POSITIONS) - first, 0)
        overruns = reports[reports["outcome"] == OVERRUN]
        dropped = (overruns["width"] << 16) | overruns["rr"]
        return reports[np.isin(reports["outcome"], list(Outcome))], np.column_stack([overruns["position"], dropped])

    def place(self, decoded: Source, labels: Labels, detector: QrsSpec | None) -> list[Piece]:
        """Put each stretch at its position since reset.

        Args:
            decoded: Reads the samples of the spool.
            detector: The settings with which the hardware found the `labels`, if it finds any.
        """
        reported, pieces, end = labels["position"][~np.isin(labels["outcome"], NOT_BEATS)], [], 0
        for stretch in self._stretches:
            end += stretch.skipped
            assumed, start = end + stretch.lost * self.usual_length, None
            if stretch.lost and detector and len(reported):
                length, word = min(stretch.length, round(_MATCHED_SECONDS * detector.fs)), detector.input_format
                signal = decoded(stretch.offset, stretch.offset + length)[:, 0].clip(word.low, word.high)
                possible = range(end + stretch.lost, end + stretch.lost * self._frame_length + 1)
                found, tolerance = detect_beats(signal, detector)["position"], detector.samples(_TOLERANCE_MS)
                start = _matched_start(found, reported, possible, assumed, tolerance)
            self.unplaced += stretch.lost * (start is None)
            pieces.append(Piece(assumed if start is None else start, stretch.length, decoded, stretch.offset))
            end = pieces[-1].start + stretch.length
        return pieces
