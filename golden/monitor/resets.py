"""Telling a reset of the core from a link that repeats or reorders what it carries.

Frame numbers and report positions both count from reset. When either goes back, it is a stray if it repeats what was
received or fits into a hole in it, and otherwise the core has started again.
"""

import bisect
import heapq
import itertools
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ecgrtl.golden.blocks.framing import INDEX_BYTES, Frame
from ecgrtl.golden.monitor.link import OVERRUN, Report
from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.rhythm.outcomes import NOT_BEATS, Outcome

INDICES, POSITIONS = 1 << (8 * INDEX_BYTES), 1 << EVENT_FORMATS["position"].bits

#: A frame may arrive this many frames late.
REORDER_DEPTH = 4
#: How many frames, and how many beats, are remembered to recognise a stray by.
_REMEMBERED = 1024
#: The first beat after reset has no RR interval, and comes within this time if there is a signal.
_FIRST_BEAT_SECONDS = 4

Message = Frame | Report


def unwrapped(count: int, near: int, modulus: int) -> int:
    """The value nearest to `near` that a counter which wraps round would show as `count`."""
    return near + (count - near + modulus // 2) % modulus - modulus // 2


class _Lookahead(Iterator[Message]):
    def __init__(self, messages: Iterable[Message]) -> None:
        self._messages, self._seen = iter(messages), deque[Message]()

    def __next__(self) -> Message:
        return self._seen.popleft() if self._seen else next(self._messages)

    def next_frames(self) -> list[Frame]:
        """The next `REORDER_DEPTH` frames, which will still be given in their turn."""
        frames = [message for message in self._seen if isinstance(message, Frame)]
        while len(frames) < REORDER_DEPTH and (message := next(self._messages, None)) is not None:
            self._seen.append(message)
            frames += [message] if isinstance(message, Frame) else []
        return frames


class _Session:
    """What has been received since one reset."""

    def __init__(self, fs: float) -> None:
        self._first_beat_by = _FIRST_BEAT_SECONDS * fs
        self._checksums: dict[int, int] = {}  # Of the latest frames, by index.
        self._waiting: list[tuple[int, Frame]] = []  # A heap, in which late frames find their place.
        self._beats: list[Report] = []  # The latest, in order.
        self._highest_index = self._latest_position = -1
        self._samples = 0

    def unwrap(self, message: Message) -> Message:
        if isinstance(message, Frame):
            index = unwrapped(message.index, self._highest_index, INDICES)
            return replace(message, index=index) if self._checksums and index >= 0 else message
        position = unwrapped(message.position, self._latest_position, POSITIONS)
        return message._replace(position=position) if self._latest_position >= 0 <= position else message

    def _conflicts(self, frame: Frame) -> bool:
        checksum = zlib.crc32(frame.body)
        return self._checksums.get(frame.index, checksum) != checksum

    def shows_reset(self, message: Message, stream: _Lookahead) -> bool:
        if isinstance(message, Frame):
            return message.index <= self._highest_index and not self._is_stray(message, stream.next_frames())
        if not self._goes_back(message):
            return False
        # A report may have been repeated or delayed together with a frame, or between frames that carry on.
        frames = stream.next_frames()
        if frames and frames[0].index <= self._highest_index:
            return not self._is_stray(frames[0], frames[1:])
        return bool(message.rr) or not (frames and 0 < frames[0].index == self._highest_index + 1)

    def _is_stray(self, frame: Frame, later: list[Frame]) -> bool:
        """Whether a frame whose number went back was only repeated or delayed, going by it and the `later` ones."""
        too_late = frame.index not in self._checksums and frame.index < self._highest_index - REORDER_DEPTH
        if too_late or self._conflicts(frame):
            return False
        # After a stray the numbers go on from where they were. The same input after a reset gives the same frames.
        for each in later:
            if self._conflicts(each) or each.index > self._highest_index:
                return not self._conflicts(each)
        return not later or (frame.index > 0 and len(later) < REORDER_DEPTH - 1)

    def _goes_back(self, report: Report) -> bool:
        """Whether a report has no place among those before it."""
        if report.outcome == OVERRUN or self._latest_position < 0:
            return False
        if report.outcome not in NOT_BEATS and not report.rr and report.position < self._first_beat_by:
            return report.position < self._latest_position or self._samples > 2 * self._first_beat_by
        at = bisect.bisect_left(self._beats, report)
        if report.outcome in (*NOT_BEATS, Outcome.REJECTED) or report in self._beats[at : at + 1]:
            return False
        before, after = self._beats[max(at - 1, 0) : at], self._beats[at : at + 1]
        pairs = itertools.pairwise([*before, report, *after])
        return bool(after) and (not before or any(late.position - late.rr < early.position for early, late in pairs))

    def take(self, message: Message) -> Iterator[Message]:
        """Give what is now ready: a report at once, and a frame when no earlier one can still arrive."""
        if isinstance(message, Report):
            if message.outcome != OVERRUN:
                self._latest_position = max(self._latest_position, message.position)
            if message.outcome not in (OVERRUN, *NOT_BEATS, Outcome.REJECTED):
                bisect.insort(self._beats, message)
                del self._beats[:-_REMEMBERED]
            yield message
        elif message.index not in self._checksums:
            self._checksums[message.index] = zlib.crc32(message.body)
            if len(self._checksums) > _REMEMBERED:
                del self._checksums[next(iter(self._checksums))]
            self._highest_index, self._samples = max(self._highest_index, message.index), self._samples + message.count
            heapq.heappush(self._waiting, (message.index, message))
            if len(self._waiting) > REORDER_DEPTH:
                yield heapq.heappop(self._waiting)[1]

    def finish(self) -> Iterator[Frame]:
        return (frame for _, frame in sorted(self._waiting))


def numbered_by_reset(messages: Iterable[Message], fs: float) -> Iterator[tuple[int, Message]]:
    """Yield each message with the number of resets before it. Frames come in order and once, and no count wraps."""
    stream, session, resets = _Lookahead(messages), _Session(fs), 0
    for received in stream:
        message = session.unwrap(received)
        if session.shows_reset(message, stream):
            yield from zip(itertools.repeat(resets), session.finish())
            session, resets, message = _Session(fs), resets + 1, received
        yield from zip(itertools.repeat(resets), session.take(message))
    yield from zip(itertools.repeat(resets), session.finish())
