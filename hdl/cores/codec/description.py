"""The description of the `codec` core."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ecgrtl.golden.blocks.framing import FLAG
from ecgrtl.golden.blocks.wavelets import Taps
from ecgrtl.golden.codec import CodecSpec, FixedEncoder
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.golden.codec.transform import Transform
from ecgrtl.golden.fixed.formats import QFormat, Range
from ecgrtl.golden.support.arrays import Ints, rechunk
from ecgrtl.hdl.blocks.frame_writer import BYTE
from ecgrtl.hdl.core import Core, Exchange, Ranges, SignoffPlan, Steering, Wait, sample_port
from ecgrtl.hdl.cores.codec.shapes import Shapes
from ecgrtl.hdl.cores.codec.top import Codec
from ecgrtl.hdl.ports import Port

SAMPLES, CONFIG = "s_axis", "s_axis_config"


class CodecCore(Core[CodecSpec]):
    spec_type = CodecSpec
    summary = "Wavelet and lossless ECG encoder, which gives the frames of an .ecgz file"
    signoff = SignoffPlan(
        bench_samples=8192,
        mutants=100,
        harmless={
            f"the reset of {block}": "the sequencer clears it between frames, and so straight after reset"
            for block in ("wavelet", "divider", "predictor", "contexts", "binariser", "coder")
        },
    )

    def component(self) -> Codec:
        return Codec(self.spec)

    @property
    def inputs(self) -> tuple[Port, ...]:
        meaning = "The step in ADC codes, for the next frame that starts; below 1 is lossless. May be tied to zero"
        config = Port(CONFIG, "config", {"data": self.spec.step_format}, meaning)
        return sample_port(self.spec.input_format, has_last=True), config

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": BYTE}, "Frames, with tlast on the last byte of each", has_last=True)

    @property
    def corner_length(self) -> int:
        return 64

    def unexercised(self, samples: int) -> dict[str, str]:
        length = self.spec.frame_length
        return (
            {"frame_length": f"only a record of {length:,} samples or more fills a frame"} if samples < length else {}
        )

    def steerings(self) -> Iterator[Steering]:
        """Seek ties in short segments, and limits in the coarsest band of a frame that starts at one extreme."""
        spec, word, stride = self.spec, self.spec.input_format, 1 << self.spec.levels

        def steering(memory: int, first: int) -> Steering:
            def frame(samples: Ints) -> Ints:
                return np.concatenate([[first], samples[1:]])

            return Steering(
                -(-memory // stride) * stride,
                lambda samples: self.frames([frame(samples)], [FINEST_STEP]),
                model=lambda samples: Transform(spec).analyse(frame(samples)),
            )

        yield steering(len(spec.analysis[0].codes), 0)
        yield steering(spec.delay + 1, word.low)
        yield steering(spec.delay + 1, word.high)

    def point_ranges(self) -> Ranges:
        """Bound each band as one long filter on the samples, plus the rounding of the levels before it."""
        spec, (to_input, to_band) = self.spec, self.spec.points
        span = spec.input_format.high - spec.input_format.low
        response, error, largest = np.array([2.0**-to_input.dropped_bits]), 1.0, 0.0
        for level in range(spec.levels):
            filters = [np.kron(taps.codes, np.eye(1, 1 << level)[0]) for taps in spec.analysis]
            bands = [np.convolve(response, taps) for taps in filters]
            errors = [error * np.abs(taps).sum() for taps in filters]
            # Samples less the frame's first lie within a span that holds zero.
            peaks = [span * max(band.clip(0).sum(), -band.clip(None, 0).sum()) for band in bands]
            largest = max(largest, *np.add(peaks, errors))
            response, error = bands[0] / 2**to_band.dropped_bits, errors[0] / 2**to_band.dropped_bits + 1
        sums, centred = Range(-math.ceil(largest), math.ceil(largest)), Range(-span, span)
        # An overflow is no linear filter, so after one the bound would not hold.
        fits = all(p.results(reach) != p.target.range for p, reach in ((to_input, centred), (to_band, sums)))
        return {"input": centred, "band": sums} if fits else {"input": centred}

    def taps(self) -> dict[str, Taps]:
        return dict(zip(("lowpass", "highpass"), self.spec.analysis, strict=True))

    def register_ranges(self) -> Ranges:
        data, (lowpass, highpass) = self.spec.data_format.range, self.spec.analysis
        coding = self.spec.coding
        term = QFormat(coding.weight_bits).range * Shapes(self.spec).difference.range
        half = 1 << (coding.weight_frac - 1)
        return {
            "wavelet.fir.total": data.filtered(lowpass.codes) | data.filtered(highpass.codes),
            "predictor.total": term * coding.order + Range(half, half),
        }

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedEncoder(self.spec)
        for samples in rechunk(chunks, self.spec.frame_length):
            yield self._exchange([samples], model.process(samples, last=True))

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield from super().corner_cases(rng)
        spec, word, length = self.spec, self.spec.input_format, self.corner_length
        noise = rng.integers(word.low, word.high, length, endpoint=True)
        extremes = rng.choice([word.low, word.high], length)
        yield "lossless", self.frames([noise, extremes, np.zeros(length, np.int64)], [0] * 3)
        yield "one sample", self.frames([noise[:1], noise[1:2]], [0, spec.step_code])
        steps = [FINEST_STEP, spec.step_format.high, FINEST_STEP - 1, int(rng.integers(FINEST_STEP, 1 << 10))]
        yield "step changes", self.frames([extremes, noise, noise[:3], noise >> 3], steps)

    def long_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        """Try steps and signals of every size, so that each bit of the step changes some quotient."""
        word, count = self.spec.input_format, 400
        steps = np.geomspace(FINEST_STEP, self.spec.step_format.high, count).astype(np.int64)
        noise = rng.integers(word.low, word.high, (count, self.corner_length), endpoint=True)
        frames = noise >> rng.integers(word.bits // 2, size=(count, 1))
        yield "many steps", self.frames(list(frames), rng.permutation(steps).tolist())

    def frames(self, frames: Sequence[Ints], steps: Sequence[int]) -> Exchange:
        """Make one frame of each signal, at these step codes. A step arrives during the frame before its own."""
        model, data, waits, sent = FixedEncoder(self.spec), b"", [], 0
        for number, (samples, step) in enumerate(zip(frames, steps, strict=True)):
            model.load_code(step)
            data += model.process(samples, last=True)
            last_start = sent + (len(samples) - 1) // self.spec.frame_length * self.spec.frame_length
            waits.append(Wait(SAMPLES, sent, CONFIG, number + 1))
            waits.append(Wait(CONFIG, number + 1, SAMPLES, last_start + 1))
            sent += len(samples)
        return self._exchange(frames, data, steps, waits[:-1])

    def _exchange(
        self, frames: Sequence[Ints], data: bytes, steps: Sequence[int] = (), waits: Sequence[Wait] = ()
    ) -> Exchange:
        sample_in, config_in = self.inputs
        samples, expected = (
            sample_in.transfers(np.concatenate(frames)),
            self.output.transfers(np.frombuffer(data, np.uint8)),
        )
        # A full frame ends by itself.
        ends = np.cumsum([len(frame) for frame in frames]) - 1
        samples.last[ends] = [len(frame) % self.spec.frame_length != 0 for frame in frames]
        expected.last[np.flatnonzero(expected.data == FLAG)[1::2]] = True
        return Exchange({SAMPLES: samples, CONFIG: config_in.transfers(steps)}, expected, waits)
