"""What crosses the monitor's UART: the codec's frames, with reports let into them wherever they arise.

A frame takes many seconds to fill, and an alarm cannot wait for its end. So a report is announced by an escape that
no frame holds, and the receiver lifts it out again.
"""

import re
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgrtl.golden.blocks.framing import ESCAPE, FLAG, REPORT_CHANNEL, seal, unseal
from ecgrtl.golden.ecgz.bare import BareFrames, decode_bare
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.rhythm.outcomes import LABEL, Labels
from ecgrtl.golden.support.arrays import Ints

ANNOUNCEMENT = bytes([ESCAPE, 0x00])

#: Takes the place of a beat's outcome. The 24 bits of its RR interval and width are then the count.
OVERRUN = 0xFF
OVERRUN_COUNT_BITS = 24

#: Channel, outcome, position, RR interval and width.
_REPORT = struct.Struct("<BBIHB")
REPORT_BYTES = _REPORT.size
_FLAG = re.escape(bytes([FLAG]))
_EMBEDDED = re.compile(b"(%b%b[^%b]{0,%d}%b?)" % (re.escape(ANNOUNCEMENT), _FLAG, _FLAG, 2 * (_REPORT.size + 4), _FLAG))


class Overrun(NamedTuple):
    """`dropped` samples were lost, just before the kept sample number `position`."""

    position: int
    dropped: int


@dataclass(frozen=True, eq=False)
class Received:
    """A decoded capture. Positions count the samples that the monitor kept, from its reset."""

    start: int  #: The position of the first of `samples`.
    samples: Ints  #: Those of every whole frame, with `MISSING` for frames that were lost between them.
    beats: Labels
    overruns: list[Overrun]
    damaged: int  #: Frames and reports that were cut or could not be decoded, such as one still under way.


def beat_reports(labels: Labels) -> bytes:
    rows = zip(*(labels[name].tolist() for name in ("outcome", "position", "rr", "width")), strict=True)
    return b"".join(ANNOUNCEMENT + seal(_REPORT.pack(REPORT_CHANNEL, *row)) for row in rows)


def separate(data: bytes) -> tuple[bytes, list[bytes]]:
    """The codec's own bytes, and each report that was among them."""
    parts = _EMBEDDED.split(data)
    return b"".join(parts[::2]), parts[1::2]


def read_link(data: bytes, spec: MonitorSpec) -> tuple[BareFrames, Received]:
    """As `receive`, with all that is known of the frames."""
    coded, embedded = separate(bytes(data))
    contents = [unseal(report.removeprefix(ANNOUNCEMENT).strip(bytes([FLAG]))) for report in embedded]
    reports = [_REPORT.unpack(content)[1:] for content in contents if content and len(content) == _REPORT.size]
    beats = np.array([(*measures, outcome) for outcome, *measures in reports if outcome != OVERRUN], LABEL)
    overruns = [Overrun(position, (high << 16) | low) for kind, position, low, high in reports if kind == OVERRUN]
    frames = decode_bare(coded, spec.frames)
    damaged = len(contents) - len(reports) + frames.damaged + frames.undecoded
    return frames, Received(frames.start, frames.samples[:, 0], beats, overruns, damaged)


def receive(data: bytes, spec: MonitorSpec | None = None) -> Received:
    """Decode the bytes of a monitor's UART. The capture may start and stop anywhere, but must not span a reset."""
    return read_link(data, spec or MonitorSpec())[1]
