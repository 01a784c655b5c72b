"""The encoder in integers. The RTL gives these very bytes."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.choices import ACCOUNT, Encoder
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.beatcodec.state import Run
from ecgrtl.golden.beatcodec.walk import walk_frame
from ecgrtl.golden.blocks.framing import Frame
from ecgrtl.golden.codec.binarise import MAX_VALUE_BYTES
from ecgrtl.golden.codec.entropy import NO_COUNTS
from ecgrtl.golden.fixed.fxp import Samples, as_codes
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

#: Beside its coefficients or samples, a block has at most four values about a beat, and a change of step a lead.
_SIDE_VALUES = 5


class CodedFrame(NamedTuple):
    body: bytes
    decoded: Ints  #: Samples × leads.
    lead_bytes: Ints  #: How many of the body's bytes the coder gave during each lead's values.


def as_leads(samples: Samples, spec: BeatcodecSpec) -> Ints:
    """Codes as samples × leads. One lead may also come as a 1-D array."""
    dimensions = np.ndim(samples)
    codes = as_codes(samples, spec.input_format, ndim=1 if dimensions == 1 and spec.leads == 1 else 2)
    if codes.ndim == 2 and codes.shape[1] != spec.leads:
        raise InputError(f"expected samples × {spec.leads} leads, got shape {codes.shape}")
    return codes.reshape(-1, spec.leads)


def due_block(spec: BeatcodecSpec, peak: int, known: int) -> int | None:
    """The block of a run that takes up an R peak, which the detector gave with sample `known`. None if too late."""
    layout = spec.layout
    earliest = math.ceil((peak - layout.anchor + layout.shift) / layout.block)
    block = max(earliest, (known - spec.lookahead) // layout.block, 0)
    return block if block * layout.block <= peak - spec.matching.half else None


class FixedBeatEncoder:
    """The streaming encoder. It takes integer codes as samples × leads, and returns whole frames as they fill."""

    def __init__(self, spec: BeatcodecSpec | None = None) -> None:
        self.spec = spec = spec or BeatcodecSpec()
        self.counts = NO_COUNTS  #: Training gives a table here, to tally the zeros and ones of each probability.
        self._detector, self._detected = FixedQrs(spec.qrs), 0
        self._accounts = np.zeros(spec.leads, ACCOUNT)
        self._steps: Ints = np.full(spec.leads, spec.step_code)  # For the next key frame.
        self._loaded = False
        self._index = 0
        self._run: Run | None = None

    @property
    def saturations(self) -> dict[str, int]:
        """The counts of saturations, which are empty because no word of this encoder can overflow."""
        return {}

    def load(self, step: float) -> None:
        """Use `step`, in ADC codes, for every lead from the next key frame. 0 is lossless."""
        self.load_codes([self.spec.codec.replace(step=step).step_code] * self.spec.leads)

    def load_codes(self, steps: Sequence[int]) -> None:
        """Load the steps from a word for each lead, as the core's settings port takes it."""
        self._steps, self._loaded = as_codes(steps, self.spec.step_format, "step"), True

    def process(self, samples: Samples, last: bool = False) -> bytes:
        """Return the frames that are complete. `last`, like `tlast`, flushes the encoder and ends the run."""
        sealed = []
        for body, decoded, _ in self.frames(as_leads(samples, self.spec), last):
            sealed.append(Frame(self.spec.channel, self._index, len(decoded), body).to_bytes())
            self._index += 1
        return b"".join(sealed)

    def frames(self, samples: Ints, last: bool = False) -> Iterator[CodedFrame]:
        """Encode as `process` does, and yield each frame's body and what a decoder makes of it."""
        spec = self.spec
        while len(samples):
            run = self._run or self._start(samples[0])
            piece, samples = np.split(samples, [min(spec.run_length - self._received, spec.frame_length)])
            self._receive(run, piece)
            yield from self._due_frames(run, ended=self._received == spec.run_length)
        if last and self._run:
            yield from self._due_frames(self._run, ended=True)

    def all_frames(self, pieces: Iterable[Ints]) -> Iterator[CodedFrame]:
        """Yield the frames of a whole signal that comes in pieces."""
        for samples in pieces:
            yield from self.frames(samples)
        yield from self.frames(np.empty((0, self.spec.leads), np.int64), last=True)

    def _start(self, firsts: Ints) -> Run:
        self._run = Run.start(self.spec, self._steps, firsts)
        self._loaded = False
        self._held: Ints = np.zeros((self.spec.leads, self.spec.lookback), np.int64)  # From before the next block.
        self._peaks: deque[tuple[int, int]] = deque()  # Each with the block that takes it up.
        self._last_used = np.zeros(self.spec.templates, np.int64)
        self._received = self._framed = 0
        return self._run

    def _receive(self, run: Run, samples: Ints) -> None:
        events, known = self._detector.process_timed(samples[:, 0])
        origin = self._detected - self._received
        beats = events["beat"]
        for peak, time in zip(events["position"][beats].tolist(), known[beats].tolist(), strict=True):
            if (block := due_block(self.spec, peak - origin, time - origin)) is not None:
                self._peaks.append((block, peak - origin))
        self._held = np.hstack([self._held, (samples - run.leads["first"]).T])
        self._detected, self._received = self._detected + len(samples), self._received + len(samples)

    def _due_frames(self, run: Run, ended: bool) -> Iterator[CodedFrame]:
        spec = self.spec
        ahead = c.DELAY_BLOCKS * spec.layout.block + spec.lookahead
        if ended:
            self._held = np.pad(self._held, ((0, 0), (0, ahead + spec.layout.block)), "edge")
        while self._framed < self._received and (ended or self._framed + spec.frame_length + ahead <= self._received):
            yield self._frame(run, min(spec.frame_length, self._received - self._framed))
        if ended:
            self._run = None
            if not self._loaded:
                self._steps = run.leads["step"].copy()

    def _frame(self, run: Run, count: int) -> CodedFrame:
        spec, block = self.spec, self.spec.layout.block
        first_block = int(run.shared["block"][0])
        blocks = math.ceil((self._framed + count) / block) + c.DELAY_BLOCKS - first_block
        peaks = np.full(blocks, -1)
        while self._peaks and self._peaks[0][0] < first_block + blocks:
            due, peak = self._peaks.popleft()
            peaks[due - first_block] = peak - first_block * block + spec.lookback

        head = bytes([c.KEY_FRAME * (first_block == 0) + c.RATE_CONTROLLED * spec.steered])
        for lead in run.leads if first_block == 0 else ():
            head += int(lead["step"]).to_bytes(spec.step_format.bytes, "little")
            head += int(lead["first"]).to_bytes(spec.input_format.bytes, "little", signed=True)
        scratch = np.zeros((2, spec.matching.slopes), np.int64)
        samples = np.ascontiguousarray(self._held)
        encoder = Encoder(
            samples,
            spec.lookback,
            peaks,
            spec.matching,
            self._last_used,
            scratch[0],
            scratch[1],
            spec.target,
            self._accounts,
        )
        buffer = np.empty(blocks * spec.leads * (block + _SIDE_VALUES) * MAX_VALUE_BYTES + 1, np.uint8)
        run.leads["bytes"] = 0
        size, decoded = walk_frame(spec, run, spec.steered, encoder, buffer, count, self.counts)

        self._held, self._framed = self._held[:, blocks * block :], self._framed + count
        check = int(run.shared["check"][0]).to_bytes(c.CHECK_BYTES, "little")
        return CodedFrame(head + buffer[:size].tobytes() + check, decoded, run.leads["bytes"].copy())


def encode(samples: Samples, spec: BeatcodecSpec | None = None) -> bytes:
    """The frames of a whole signal, given as samples × leads."""
    return FixedBeatEncoder(spec).process(samples, last=True)
