"""The description of the `beatcodec` core."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ecgrtl.golden.beatcodec import BeatcodecSpec, FixedBeatEncoder
from ecgrtl.golden.blocks.framing import FLAG
from ecgrtl.golden.blocks.wavelets import Taps
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.golden.support.arrays import Ints, rechunk
from ecgrtl.hdl.blocks.frame_writer import BYTE
from ecgrtl.hdl.core import Core, Exchange, Ranges, SignoffPlan, Wait
from ecgrtl.hdl.cores.beat_engine.stimuli import DETECTOR_PORT_UNEXERCISED, ENGINE_HARMLESS, varied_beats
from ecgrtl.hdl.cores.beatcodec.top import Beatcodec
from ecgrtl.hdl.cores.qrs.description import QrsCore
from ecgrtl.hdl.ports import Port

SAMPLES, CONFIG = "s_axis", "s_axis_config"


class BeatcodecCore(Core[BeatcodecSpec]):
    spec_type = BeatcodecSpec
    summary = "ECG encoder that predicts each beat from earlier ones, and each lead from the leads before it"
    signoff = SignoffPlan(
        bench_settings={"leads": 2, "target_prdn": 6, "frame_length": 1024, "key_frames": 3},
        bench_samples=4096,
        netlist_samples=1500,
        mutants=60,
        harmless={
            **QrsCore.signoff.harmless,
            **ENGINE_HARMLESS,
            "the reset of coder": "the program restarts it before it codes a frame",
        },
    )

    def component(self) -> Beatcodec:
        return Beatcodec(self.spec)

    @property
    def leads(self) -> int:
        return self.spec.leads

    @property
    def inputs(self) -> tuple[Port, ...]:
        samples = "A sample of each lead in turn, with the ADC zero removed. tlast on the last lead's ends the frame"
        step = "The step in ADC codes, from the next key frame on; below 1 is lossless. May be tied to zero"
        return (
            Port(SAMPLES, "i", {"data": self.spec.input_format}, samples, has_last=True),
            Port(CONFIG, "config", {"data": self.spec.step_format}, step),
        )

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": BYTE}, "Frames, with tlast on the last byte of each", has_last=True)

    @property
    def corner_length(self) -> int:
        return 2 * self.spec.layout.block + 8

    def taps(self) -> dict[str, Taps]:
        return dict(zip(("lowpass", "highpass"), self.spec.codec.analysis, strict=True))

    def unexercised(self, samples: int) -> dict[str, str]:
        frame, run = self.spec.frame_length, self.spec.run_length
        lengths = {"frame_length": (frame, "frame"), "key_frames": (run, "key frame")}
        return DETECTOR_PORT_UNEXERCISED | {
            name: f"only a record of over {length:,} samples reaches a second {what}"
            for name, (length, what) in lengths.items()
            if samples <= length
        }

    def register_ranges(self) -> Ranges:
        return QrsCore(self.spec.qrs).register_ranges()

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        model = FixedBeatEncoder(self.spec)
        for samples in rechunk(map(self._as_leads, chunks), self.spec.run_length):
            yield self._exchange([samples], model.process(samples, last=True))

    def corner_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        yield from super().corner_cases(rng)
        word, shape = self.spec.input_format, (self.corner_length, self.leads)
        noise, extremes = (
            rng.integers(word.low, word.high, shape, endpoint=True),
            rng.choice([word.low, word.high], shape),
        )
        steps = [0, FINEST_STEP, self.spec.step_format.high, FINEST_STEP - 1]
        yield "step changes", self.runs([extremes, extremes, noise[:3], noise[:1]], steps)

    def long_cases(self, rng: np.random.Generator) -> Iterator[tuple[str, Exchange]]:
        """More shapes of beat than there are templates, at full scale, and then noise to drive the predictors."""
        spec, word = self.spec, self.spec.input_format
        pulses = varied_beats(rng, word, spec.fs, spec.templates + 2, self.leads)
        noise = rng.integers(word.low, word.high, (spec.samples(1500), self.leads), endpoint=True)
        for name, step in {"lossy": max(word.high >> 3, FINEST_STEP), "lossless": 0}.items():
            yield f"many shapes, {name}", self.runs([np.concatenate([pulses, noise])], [step])

    def runs(self, signals: Sequence[Ints], steps: Sequence[int]) -> Exchange:
        """Signals that each end with `tlast`, at these step codes. A step arrives during the run before its own."""
        model, data, waits, sent = FixedBeatEncoder(self.spec), b"", [], 0
        for number, (samples, step) in enumerate(zip(signals, steps, strict=True)):
            model.load_codes([step] * self.leads)
            data += model.process(samples, last=True)
            last_start = sent + (len(samples) - 1) // self.spec.run_length * self.spec.run_length * self.leads
            waits += [Wait(SAMPLES, sent, CONFIG, number + 1), Wait(CONFIG, number + 1, SAMPLES, last_start + 1)]
            sent += samples.size
        return self._exchange(signals, data, steps, waits[:-1])

    def _as_leads(self, samples: Ints) -> Ints:
        """A corner case has one lead. Each further one is the same, but later by a sample."""
        return samples if samples.ndim == 2 else np.column_stack([np.roll(samples, lead) for lead in range(self.leads)])

    def _exchange(
        self, signals: Sequence[Ints], data: bytes, steps: Sequence[int] = (), waits: Sequence[Wait] = ()
    ) -> Exchange:
        sample_in, config_in = self.inputs
        samples = sample_in.transfers(np.concatenate([signal.ravel() for signal in signals]))
        # A full run ends by itself.
        ends = np.cumsum([signal.size for signal in signals]) - 1
        samples.last[ends] = [len(signal) % self.spec.run_length != 0 for signal in signals]
        expected = self.output.transfers(np.frombuffer(data, np.uint8))
        expected.last[np.flatnonzero(expected.data == FLAG)[1::2]] = True
        return Exchange({SAMPLES: samples, CONFIG: config_in.transfers(steps)}, expected, waits)
