"""What crosses the monitor's UART: the codec's frames, with reports let into them wherever they arise.

A frame takes many seconds to fill, and an alarm cannot wait for its end. So a report is announced by an escape that
no frame holds, and the receiver lifts it out again.
"""

import itertools
import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ecgrtl.golden.blocks.framing import CRC_BYTES, ESCAPE, FLAG, MAX_FRAME_BYTES, REPORT_CHANNEL, Frame, seal, unseal
from ecgrtl.golden.rhythm.outcomes import Labels

ANNOUNCEMENT = bytes([ESCAPE, 0x00])

#: Takes the place of a beat's outcome. The 24 bits of its RR interval and width are then the count.
OVERRUN = 0xFF
OVERRUN_COUNT_BITS = 24

#: Channel, outcome, position, RR interval and width.
_REPORT = struct.Struct("<BBIHB")
REPORT_BYTES = _REPORT.size

_FLAG = bytes([FLAG])
#: A report's announcement, flags, content and checksum, if no byte is escaped and if every one is.
_SHORTEST, _LONGEST = (len(ANNOUNCEMENT) + 2 + copies * (REPORT_BYTES + CRC_BYTES) for copies in (1, 2))
#: A report that was cut short ends at the next flag or announcement.
_EMBEDDED = re.compile(
    b"(%b%b(?:(?!%b)[^%b]){0,%d}%b?)"
    % (re.escape(ANNOUNCEMENT), _FLAG, re.escape(ANNOUNCEMENT), _FLAG, 2 * (REPORT_BYTES + CRC_BYTES), _FLAG)
)


class Report(NamedTuple):
    """A label, or with the outcome `OVERRUN` a count of samples. Its fields are those of `LABEL`."""

    position: int
    rr: int
    width: int
    outcome: int


def beat_reports(labels: Labels) -> bytes:
    rows = zip(*(labels[name].tolist() for name in ("outcome", "position", "rr", "width")), strict=True)
    return b"".join(ANNOUNCEMENT + seal(_REPORT.pack(REPORT_CHANNEL, *row)) for row in rows)


def separate(data: bytes) -> tuple[bytes, list[bytes]]:
    """The codec's own bytes, and each report that was among them."""
    parts = _EMBEDDED.split(data)
    return b"".join(parts[::2]), parts[1::2]


def _alternating(pieces: Iterable[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """Some of the codec's bytes and the report after them, if any, however the stream is cut into pieces."""
    held = b""
    for piece in itertools.chain(pieces, [b""]):
        held, done = held + piece, 0
        settled = len(held) - _LONGEST * bool(piece)  # A report that starts later may not be whole yet.
        for found in _EMBEDDED.finditer(held):
            if found.start() >= settled:
                break
            yield held[done : found.start()], found[0]
            done = found.end()
        yield held[done : max(done, settled)], b""
        held = held[max(done, settled) :]


def _report(embedded: bytes) -> Report | None:
    content = unseal(embedded.removeprefix(ANNOUNCEMENT).strip(_FLAG))
    if not content or len(content) != REPORT_BYTES:
        return None
    _, outcome, position, rr, width = _REPORT.unpack(content)
    return Report(position, rr, width, outcome)


def messages(pieces: Iterable[bytes], leads: Mapping[int, int]) -> Iterator[Frame | Report | None]:
    """Frames and reports in the order in which they end, with None for each that is damaged.

    Args:
        leads: How many leads the frames of each channel hold.
    """
    frame = bytearray()
    for coded, embedded in itertools.chain(_alternating(pieces), [(_FLAG, b"")]):
        # The flag that ends a report which was cut short belongs to the frame after it.
        first, *others = (coded + _FLAG * (0 < len(embedded) < _SHORTEST)).split(_FLAG)
        frame += first
        for following in others or [b""] * (len(frame) > MAX_FRAME_BYTES):
            if frame:
                yield Frame.parse(bytes(frame), leads)
            frame = bytearray(following)
        if embedded:
            yield _report(embedded)
