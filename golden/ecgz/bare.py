"""Frames with no header before them, as a core gives them. They may start and stop anywhere."""

from dataclasses import dataclass

import numpy as np

from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.blocks.framing import INDEX_BYTES, Frame, segments
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.ecgz.reader import MAX_INVENTED_SAMPLES
from ecgrtl.golden.ecgz.scheme import scheme_for
from ecgrtl.golden.records.record import MISSING
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

_INDICES = 1 << (8 * INDEX_BYTES)


@dataclass(frozen=True, eq=False)
class BareFrames:
    start: int  #: The first sample's number since the core's reset, if every frame before it was a whole one.
    samples: Ints  #: Samples × leads, with `MISSING` for what was lost between the first frame and the last.
    damaged: int  #: Frames that were cut, or failed their checksum.
    undecoded: int  #: Frames that were intact, but came after a lost one or do not fit the spec.
    other_channels: frozenset[int]
    restarts: list[int]  #: Where in `samples` the frames' numbers went back, as they do when the core is reset.


def decode_bare(data: bytes, spec: CodecSpec | BeatcodecSpec) -> BareFrames:
    leads, length = getattr(spec, "leads", 1), spec.frame_length
    parsed = [Frame.parse(segment, {spec.channel: leads}) for _, segment in segments([data])]
    decoder = scheme_for(spec).decoder(leads, strict=True)
    pieces, restarts = [np.empty((0, leads), np.int64)], []
    start = total = invented = undecoded = 0
    expected = None  # The index after that of the last frame that was decoded.
    for frame in (frame for frame in parsed if frame and frame.channel == spec.channel):
        samples = decoder(frame.body, frame.count, frame.index == expected) if frame.count <= length else None
        if samples is None:
            undecoded += 1
            continue
        if expected is None:
            start = frame.index * length
        elif (lost := (frame.index - expected) % _INDICES) >= _INDICES // 2:
            restarts.append(total)
        else:
            total, invented = total + lost * length, invented + lost * length * leads
            if invented > MAX_INVENTED_SAMPLES:
                raise InputError(
                    f"over {MAX_INVENTED_SAMPLES:,} samples are lost before frame {frame.index}; cut the capture there"
                )
            pieces.append(np.full((lost * length, leads), MISSING))
        samples = samples.reshape(frame.count, leads)
        pieces.append(samples if frame.missing is None else np.where(frame.missing, MISSING, samples))
        total, expected = total + frame.count, (frame.index + 1) % _INDICES
    others = frozenset(frame.channel for frame in parsed if frame) - {spec.channel}
    return BareFrames(start, np.concatenate(pieces), parsed.count(None), undecoded, others, restarts)
