"""The codec in integers. The RTL gives these very bytes."""

import numpy as np

from ecgrtl.golden.blocks.framing import Frame, segments
from ecgrtl.golden.codec.entropy import coded_size, decode_bands, encode_bands
from ecgrtl.golden.codec.spec import FINEST_STEP, CodecSpec
from ecgrtl.golden.codec.transform import Transform
from ecgrtl.golden.fixed.fxp import Samples, as_codes
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError


class BodyCoder:
    """Turns one frame's samples into its body, and back."""

    def __init__(self, spec: CodecSpec) -> None:
        self.spec, self.transform = spec, Transform(spec)
        self._step_bytes, self._first_bytes = spec.step_format.bytes, spec.input_format.bytes

    def encode(self, samples: Ints, step: int) -> bytes:
        first = int(samples[0])
        head = step.to_bytes(self._step_bytes, "little") + first.to_bytes(self._first_bytes, "little", signed=True)
        if step < FINEST_STEP:
            return head + encode_bands([samples - first], len(samples), self.spec.coding)
        indices = self.transform.quantise(self.transform.analyse(samples), step)
        return head + encode_bands(indices, len(samples) + self.spec.delay, self.spec.coding)

    def decode(self, body: bytes, count: int) -> Ints:
        step, body = int.from_bytes(body[: self._step_bytes], "little"), body[self._step_bytes :]
        first, body = int.from_bytes(body[: self._first_bytes], "little", signed=True), body[self._first_bytes :]
        if step < FINEST_STEP:
            word = self.spec.input_format
            return np.clip(decode_bands(body, count, 0, self.spec.coding)[0] + first, word.low, word.high)
        indices = decode_bands(body, count + self.spec.delay, self.spec.levels, self.spec.coding)
        return self.transform.restore(indices, step, first, count)

    def fits(self, body: bytes, count: int) -> bool:
        """Whether the body is just as long as its values need. With another spec than the encoder's, it seldom is."""
        spec, code = self.spec, body[self._step_bytes + self._first_bytes :]
        lossless = int.from_bytes(body[: self._step_bytes], "little") < FINEST_STEP
        length, levels = (count, 0) if lossless else (count + spec.delay, spec.levels)
        return coded_size(code, length, levels, spec.coding) == len(code)


class FixedEncoder:
    """The streaming encoder. It takes integer codes or an `Fxp`, and returns whole frames as they fill."""

    def __init__(self, spec: CodecSpec | None = None) -> None:
        self.spec = spec = spec or CodecSpec()
        self._coder = BodyCoder(spec)
        self._step = self._next_step = spec.step_code
        self._held: Ints = np.empty(0, np.int64)
        self._index = 0

    @property
    def saturations(self) -> dict[str, int]:
        """How many values have not fitted so far, at each quantisation point."""
        return self._coder.transform.saturations

    def load(self, step: float) -> None:
        """Use `step`, in ADC codes, from the next frame that starts. 0 is lossless."""
        self.load_code(self.spec.replace(step=step).step_code)

    def load_code(self, step: int) -> None:
        """Load the step from the word that the core's settings port takes."""
        self._next_step = int(as_codes([step], self.spec.step_format, "step")[0])

    def process(self, samples: Samples, last: bool = False) -> bytes:
        """Return the frames that are complete. `last`, like `tlast`, ends the frame even if it is not full."""
        if not len(self._held):
            self._step = self._next_step
        held, length = np.concatenate([self._held, as_codes(samples, self.spec.input_format)]), self.spec.frame_length
        end = len(held) if last else len(held) - len(held) % length
        self._held = held[end:]
        return b"".join(self._frame(held[start : start + length]) for start in range(0, end, length))

    def _frame(self, samples: Ints) -> bytes:
        frame = Frame(self.spec.channel, self._index, len(samples), self._coder.encode(samples, self._step))
        self._index, self._step = self._index + 1, self._next_step
        return frame.to_bytes()


def encode(samples: Samples, spec: CodecSpec | None = None) -> bytes:
    """The frames of a whole signal, at the spec's step."""
    return FixedEncoder(spec).process(samples, last=True)


def decode(data: bytes, spec: CodecSpec | None = None) -> Ints:
    """The samples of the spec's channel, from the bytes that the model or the RTL gave."""
    coder = BodyCoder(spec or CodecSpec())
    pieces, expected = [np.empty(0, np.int64)], None
    for offset, segment in segments([bytes(data)]):
        if (frame := Frame.parse(segment)) is None:
            raise InputError(f"the frame at byte {offset} is damaged")
        if frame.channel == coder.spec.channel:
            if expected not in (None, frame.index) and frame.index:
                raise InputError(f"frame {expected} should start at byte {offset}, but frame {frame.index} does")
            pieces.append(coder.decode(frame.body, frame.count))
            expected = frame.index + 1
    return np.concatenate(pieces)
