"""The decoder, which follows the encoder's templates from each key frame on."""

import numpy as np

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.choices import ACCOUNT, Encoder
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.beatcodec.state import Run
from ecgrtl.golden.beatcodec.walk import walk_frame
from ecgrtl.golden.blocks.framing import Frame, segments
from ecgrtl.golden.codec.entropy import NO_COUNTS
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError


def is_key(body: bytes) -> bool:
    return bool(body) and bool(body[0] & c.KEY_FRAME)


class BodyDecoder:
    """Takes the frames of one core in order, and gives their samples."""

    def __init__(self, spec: BeatcodecSpec) -> None:
        self._spec = spec
        self._run: Run | None = None
        self._left = 0  # Frames that may follow before the next key frame.
        nothing = np.empty(0, np.int64)
        self._no_encoder = Encoder(
            nothing.reshape(0, 0),
            0,
            nothing,
            spec.matching,
            nothing,
            nothing,
            nothing,
            spec.target,
            np.zeros(0, ACCOUNT),
        )

    def decode(self, body: bytes, count: int, follows: bool) -> Ints | None:
        """Samples × leads. None if the frame does not follow one that was decoded, or does not decode to its check.

        Args:
            follows: Whether this frame comes straight after the last one given.
        """
        spec, run = self._spec, self._run if follows and self._left else None
        self._run = None
        step_bytes, lead_bytes = spec.step_format.bytes, spec.step_format.bytes + spec.input_format.bytes
        head = 1 + is_key(body) * spec.leads * lead_bytes
        if (
            len(body) < head + c.CHECK_BYTES
            or count > spec.frame_length
            or body[0] & ~(c.KEY_FRAME | c.RATE_CONTROLLED)
        ):
            return None
        if is_key(body):
            fields = [body[start : start + lead_bytes] for start in range(1, head, lead_bytes)]
            steps = [min(int.from_bytes(each[:step_bytes], "little"), spec.step_format.high) for each in fields]
            firsts = [int.from_bytes(each[step_bytes:], "little", signed=True) for each in fields]
            run, self._left = Run.start(spec, np.array(steps), np.array(firsts)), spec.key_frames
        if run is None:
            return None

        code = np.frombuffer(bytearray(body[head : -c.CHECK_BYTES]), np.uint8)
        _, decoded = walk_frame(spec, run, bool(body[0] & c.RATE_CONTROLLED), self._no_encoder, code, count, NO_COUNTS)
        if run.shared["check"][0] != int.from_bytes(body[-c.CHECK_BYTES :], "little"):
            return None
        self._run, self._left = run, self._left - 1 if count == spec.frame_length else 0
        return decoded


def decode(data: bytes, spec: BeatcodecSpec | None = None) -> Ints:
    """Samples × leads of the spec's channel, from the bytes that the model or the RTL gave."""
    spec = spec or BeatcodecSpec()
    decoder, pieces, expected = BodyDecoder(spec), [np.empty((0, spec.leads), np.int64)], None
    for offset, segment in segments([bytes(data)]):
        if (frame := Frame.parse(segment)) is None:
            raise InputError(f"the frame at byte {offset} is damaged")
        if frame.channel != spec.channel:
            continue
        if expected not in (None, frame.index) and frame.index:
            raise InputError(f"frame {expected} should start at byte {offset}, but frame {frame.index} does")
        if (samples := decoder.decode(frame.body, frame.count, frame.index == expected)) is None:
            raise InputError(
                f"the frame at byte {offset} does not decode; it needs its key frame, and the encoder's spec"
            )
        pieces.append(samples)
        expected = frame.index + 1
    return np.concatenate(pieces)
