"""The top of the program: samples in, blocks in turn, and the fields round each frame's code."""

from collections.abc import Callable
from typing import Any

from ecgrtl.golden.beatcodec import constants as c
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.blocks.framing import COUNT_BYTES, INDEX_BYTES
from ecgrtl.golden.codec.spec import FINEST_STEP
from ecgrtl.hdl.cores.beat_engine.detector_port import IS_BEAT
from ecgrtl.hdl.cores.beat_engine.runtime import Runtime
from ecgrtl.hdl.cores.beat_engine.streams import Input, Output
from ecgrtl.hdl.cores.beatcodec.program.lms import Predictors
from ecgrtl.hdl.cores.beatcodec.program.lossless import Lossless
from ecgrtl.hdl.cores.beatcodec.program.lossy import Lossy
from ecgrtl.hdl.cores.beatcodec.program.rate_control import RateControl
from ecgrtl.hdl.cores.beatcodec.program.state import LAST_BYTE, State
from ecgrtl.hdl.cores.beatcodec.program.templates import Templates
from ecgrtl.hdl.cores.beatcodec.program.transform import Transform
from ecgrtl.hdl.engine.language import address, receive, send


class Encoder:
    """A run is the frames from one key frame to the next."""

    def __init__(self, spec: BeatcodecSpec, runtime: Runtime, start_others: Callable[[], None] | None = None) -> None:
        memory, matcher, self.runtime = runtime.memory, runtime.matcher, runtime
        self.start_others: Any = start_others or 0
        runtime.encoder_event = self.note_beat
        self.state = state = State(spec, memory, runtime)
        self.spec, self.own, self.layout = spec, state.own, spec.layout
        self.templates = Templates(spec, state, matcher, memory)
        lms = Predictors(state, memory)
        self.lossy = Lossy(state, Transform(spec, state, self.templates, memory), lms, memory)
        self.lossless, self.rate_control = Lossless(state, self.templates, lms), RateControl(spec, state)
        self.index = memory.word()

    def main(self) -> None:
        self.runtime.count = self.index = 0
        if self.start_others:
            self.start_others()
        self.state.clear(self.layout.leads * self.own.size, address(self.state.records))
        step = self.spec.step_code
        while True:
            self.state.clear(self.state.run_size, self.state.run_start)
            self.state.template = c.NO_TEMPLATE
            self.state.usual_rr = 2 * self.layout.first_rr
            send(Output.RESTART, 0)
            for lead in range(self.layout.leads):
                self.state.select_lead(lead)
                self.state.clear(self.own.size - self.own.lasting, address(self.own.first))
                self.own.mean = c.FIRST_MEAN
            loaded = receive(Input.STEP)
            if loaded >= 0:
                step = loaded
            self.run(step)
            step = -1

    def run(self, step: int) -> None:
        """Code one run of frames. With a `step` below zero, each lead keeps the one that it has."""
        for _ in range(self.spec.lookahead // self.layout.block):
            self.take_block()
        self.open_frame(c.KEY_FRAME)
        for lead in range(self.layout.leads):
            self.state.select_lead(lead)
            if step >= 0:
                self.own.step = step
            self.send_field(self.own.step, self.spec.step_format.bytes)
            self.send_field(self.own.first, self.spec.input_format.bytes)

        done = in_frame = 0
        while done != self.state.received:
            if in_frame == self.spec.frame_length:
                self.close_frame(in_frame)
                self.open_frame(0)
                in_frame = 0
            self.take_block()
            count = min(self.state.received - done, self.layout.block) if self.state.block >= c.DELAY_BLOCKS else 0
            self.code_block(count)
            done += count
            in_frame += count
        self.close_frame(in_frame)

    def take_block(self) -> None:
        """A block of samples of every lead. Once the run has ended, each lead's last sample is repeated."""
        for _ in range(self.layout.block):
            last = 1
            for lead in range(self.layout.leads):
                if self.state.several_leads:
                    self.state.select_lead(lead)
                if not self.state.ended:
                    last = receive(Input.SAMPLE)
                    self.take_sample(last >> 1)
                self.own.samples[self.state.arrived] = self.own.latest
            self.state.arrived = (self.state.arrived + 1) & (self.state.ring - 1)
            if last & 1 or self.state.received == self.spec.run_length:
                self.state.ended = 1
        self.runtime.settle()

    def take_sample(self, sample: int) -> None:
        if not self.state.lead:
            self.state.received += 1
            self.runtime.feed(sample)
        if self.state.received == 1:
            self.own.first = sample
        self.own.latest = sample - self.own.first

    def note_beat(self, event: int) -> None:
        """Queue the R peak of a beat from the detector, counted from the start of the run."""
        if event & IS_BEAT:
            self.state.peaks[self.state.peaks_in] = self.state.received - self.runtime.age(event)
            self.state.peaks_in = (self.state.peaks_in + 1) & (c.RING_BLOCKS - 1)

    def code_block(self, count: int) -> None:
        """Code a block of each lead. `count` of the samples that come out belong to the run."""
        self.state.select_lead(0)
        self.templates.start_block()
        self.state.clear(self.layout.block, address(self.state.neighbour))
        for lead in range(self.layout.leads):
            if self.state.several_leads:
                self.state.select_lead(lead)
            if self.own.step >= FINEST_STEP:
                if self.spec.steered:
                    self.rate_control.before_block()
                self.lossy.code_block()
                if self.spec.steered:
                    self.rate_control.keep_account(count)
            elif count:
                self.lossless.code_block()
            self.templates.update()
            for n in range(count):
                self.state.check = (c.CHECK_FACTOR * self.state.check + self.state.decoded[n]) & c.CHECK_MASK
        self.state.block += 1

    def open_frame(self, flags: int) -> None:
        send(Output.BYTE, self.spec.channel)
        self.send_field(self.index, INDEX_BYTES)
        send(Output.BYTE, flags + c.RATE_CONTROLLED * self.spec.steered)
        self.index += 1

    def close_frame(self, count: int) -> None:
        send(Output.FINISH, count)
        self.send_field(self.state.check, c.CHECK_BYTES)
        self.send_field(count - 1, COUNT_BYTES - 1)
        send(Output.BYTE, ((count - 1) >> (8 * (COUNT_BYTES - 1))) + LAST_BYTE)

    def send_field(self, value: int, size: int) -> None:
        while size:
            send(Output.BYTE, value & 0xFF)
            value >>= 8
            size -= 1
